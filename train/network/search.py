"""A random search over the network's last layer, by the cost of whole episodes.

A fit is only as good as its labels, which leave out how one decision changes the later ones. The
search measures that directly. It runs each perturbation and its opposite on the same episode, so
that luck cancels, and it moves only along a few axes, since episodes are dear.
"""

from collections.abc import Sequence

import numpy as np

from techsched_gym.agents.network import layers
from techsched_gym.agents.network.inputs import NAMES, Inputs
from techsched_gym.agents.network.layers import LAST_LAYER, Array, Weights, network_outputs
from techsched_gym.agents.network.outputs import Outputs
from techsched_gym.model.checks import Floats
from techsched_gym.model.effects import Effects

# For each output, the inputs whose direct weights on it are searched.
SEARCHED = {
    "task": (
        "rival today", "rival in the long run", "rival as owner", "task value as owner",
        "task value as helper", "task value as lately", "recent share", "uncertainty",
        "recent load", "slower today",
    ),
    "course": (
        "rival as owner", "rival in the long run", "course value as owner", "recent share",
        "recent load", "days left", "team's backlog", "work",
    ),
    "waiting": ("present", "team's backlog", "recent load", "work"),
    "urgency": (),
    "overtime": (),
}  # fmt: skip
# The root mean square by which a perturbation changes each output. For "task" it is a share of the
# usual gap between the two lowest prices of a type.
STEPS = {"task": 0.25, "course": 0.3, "waiting": 0.3, "urgency": 0.3, "overtime": 0.2}
DAMPING = 0.05  # This keeps steps short where two axes have almost the same effect.


def as_vector(weights: Weights) -> Floats:
    """Returns the last layer's weights in one row."""
    return np.concatenate([np.ravel(weights[name]) for name in LAST_LAYER])


def with_vectors(weights: Weights, vectors: Floats) -> dict[str, Array]:
    """Returns the weights with another last layer, or with one for each row of `vectors`."""
    ends = np.cumsum([weights[name].size for name in LAST_LAYER])
    parts = np.split(vectors.astype(np.float32), ends[:-1], axis=-1)
    return dict(weights) | {
        name: part.reshape(*vectors.shape[:-1], *weights[name].shape)
        for name, part in zip(LAST_LAYER, parts, strict=True)
    }


def choose_axes(weights: Weights, sample: Inputs, effects: Effects) -> Floats:
    """Returns rows to add to the last layer, with equal and unrelated effects on the `sample`."""
    origin, axes = as_vector(weights), []

    def outputs_at(vector: Floats) -> Outputs:
        flat = network_outputs(with_vectors(weights, vector), sample)
        return Outputs.of(flat.astype(np.float64), *sample.work.shape[1:])

    usual = outputs_at(origin)
    prices = 2 * sample.cells[..., NAMES.index("slower today")] - usual.task
    gaps = np.where(sample.qualified > 0, prices, 1e3)
    gaps -= gaps.min(axis=1, keepdims=True)
    gap = float(np.clip(np.median(np.sort(gaps, axis=1)[:, :2].max(axis=1)), 0.01, 1.0))
    # A change counts most in the cells that could get the task, or the course.
    importance = {"task": np.exp(-gaps / gap), "course": np.exp(usual.course.clip(max=1.0)) ** 3}
    is_used = {"task": True, "course": effects.course_gain, "overtime": effects.extends_action}
    for output in SEARCHED:
        if not is_used.get(output, effects.num_due_days > 1):
            continue
        rows, before = _candidate_axes(weights, output), getattr(usual, output)
        changes = np.array([getattr(outputs_at(origin + row), output) - before for row in rows])
        weight = importance.get(output, np.ones(before.shape)) + 1e-12
        if output == "task":  # Only differences between technicians matter.
            weight /= weight.sum(axis=1, keepdims=True)
            changes -= (changes * weight).sum(axis=2, keepdims=True)
        changes = (changes * np.sqrt(weight / weight.sum())).reshape(len(rows), -1)
        whitened = whitening(changes @ changes.T).T @ rows
        step = STEPS[output] * (gap if output == "task" else 1)
        axes.append(step / np.sqrt(len(rows)) * whitened)
    return np.concatenate(axes)


def _candidate_axes(weights: Weights, output: str) -> Floats:
    """Returns rows that each add one input to an output, shift it, or stretch it."""
    column, rows = getattr(layers, output.upper()), []

    def new_row() -> dict[str, Array]:
        rows.append({name: np.zeros(weights[name].shape) for name in LAST_LAYER})
        return rows[-1]

    for name in SEARCHED[output]:
        new_row()["skip"][NAMES.index(name), column] = 1
    if output != "task":
        new_row()["head_bias"][column] = 1
    if output == "course":
        new_row()["contest"][0] = 1
    if SEARCHED[output]:
        factors = range(layers.FIRST_FACTOR, layers.NUM_OUTPUTS) if output == "task" else ()
        stretched, columns = new_row(), [column, *factors]
        for name in ("head", "skip", "head_bias"):
            stretched[name][..., columns] = 0.1 * weights[name][..., columns]
    return np.array([as_vector(row) for row in rows])


def whitening(covariance: Floats) -> Floats:
    """Returns axes of about unit variance and no correlation. Constant inputs get no step."""
    spread = np.sqrt(covariance.diagonal())
    scale = np.where(spread > 1e-4, 1 / spread.clip(1e-4), 0.0)
    variances, directions = np.linalg.eigh(covariance * np.outer(scale, scale))
    return scale[:, None] * directions / np.sqrt(variances + DAMPING)


def step_downhill(perturbations: Floats, costs: Sequence[float] | Floats) -> Floats:
    """Returns a step for n perturbations, from their costs and then those of their opposites."""
    plus, minus = np.reshape(costs, (2, -1))
    savings = (minus - plus) / np.maximum(plus + minus, 1e-300)
    return savings @ perturbations / len(savings) / (np.sqrt(np.mean(savings**2)) + 1e-12)
