"""Fits the network's weights to examples by gradient descent."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

import numpy as np
import torch
from torch import Tensor

from techsched_gym.agents.network.inputs import Inputs
from techsched_gym.agents.network.layers import Array, Weights, network_outputs
from techsched_gym.agents.network.outputs import Outputs, urgency_by_due_day
from techsched_gym.train.network.recipe import Recipe

# Days of one size. The first axis of each array is over the days: the network's inputs, and labels.
Examples = dict[str, Tensor]
Loss = Callable[[Outputs, Examples], Tensor]
MATRICES = ("first", "cell", "column", "row", "team")
ADAM_SHARE = 0.15  # The other weights learn by Adam, at this share of the learning rate.
MOMENTUM, WEIGHT_DECAY, WARM_UP_STEPS = 0.9, 0.02, 20


def chance_of_keeping(day: int) -> float:
    """Returns the probability that a day becomes an example. Most is decided in the first days."""
    return min(1.0, 0.07 + 10 / (day + 5))


def example(inputs: Inputs, **labels: Array) -> dict[str, Array]:
    """Returns the arrays of one day of n episodes."""
    arrays = {"cells": inputs.cells, "qualified": inputs.qualified, "work": inputs.work, **labels}
    return {name: np.asarray(array, np.float32) for name, array in arrays.items()}


def by_size(days: Iterable[dict[str, Array]]) -> list[Examples]:
    """Joins the days that have the same numbers of technicians and types."""
    groups = defaultdict(list)
    for day in days:
        groups[day["work"].shape[1:]].append(day)
    return [
        {name: torch.as_tensor(np.concatenate([day[name] for day in group])) for name in group[0]}
        for group in groups.values()
    ]


def waiting_premium(outputs: Outputs, num_due_days: int) -> Tensor:
    """Returns the (n, R, D - 1) extra cost, in units, of the tasks that can wait."""
    urgency = outputs.urgency.new_tensor(urgency_by_due_day(num_due_days)[1:])
    return 1 + outputs.waiting[..., None] + outputs.urgency[..., None] * urgency


def fit(
    start: Weights,
    groups: Sequence[Examples],
    loss: Loss,
    recipe: Recipe,
    rates: tuple[float, float],
    rng: np.random.Generator,
    device: torch.device,
) -> dict[str, Array]:
    """Returns the weights after one round, in which the learning rate's factor spans the `rates`.

    The hidden layers learn by Muon (Jordan and others, 2024), which orthogonalises each matrix's
    step, and fits in far fewer steps than Adam. Torch's own Muon is slow on a processor.
    """
    weights = {name: torch.tensor(array, device=device) for name, array in start.items()}
    learned = [weights[name].requires_grad_() for name in weights if name != "contest"]
    others = [weights[name] for name in weights if name not in (*MATRICES, "contest")]
    adam = torch.optim.Adam(others, betas=(MOMENTUM, 0.99))
    momenta = {name: torch.zeros_like(weights[name]) for name in MATRICES}
    sizes = np.array([len(group["work"]) for group in groups])
    for step, factor in enumerate(np.linspace(*rates, recipe.updates), 1):
        i = rng.choice(len(groups), p=sizes / sizes.sum())
        days = rng.integers(sizes[i], size=recipe.batch_size)
        batch = {name: array[days].to(device) for name, array in groups[i].items()}
        inputs = Inputs(batch["cells"], batch["qualified"], batch["work"], unit=None)
        # The labels are each cell's own values, so the fit leaves the contest out.
        flat = network_outputs(weights | {"contest": 0 * weights["contest"]}, inputs, torch)
        for weight in learned:
            weight.grad = None
        loss(Outputs.of(flat, *batch["work"].shape[1:]), batch).backward()
        torch.nn.utils.clip_grad_norm_(learned, 1.0)
        rate = recipe.learning_rate * factor * min(step / WARM_UP_STEPS, 1)
        adam.param_groups[0]["lr"] = ADAM_SHARE * rate
        adam.step()
        for name, momentum in momenta.items():
            _muon_step(weights[name], momentum, rate)
    arrays = {name: weight.detach().cpu().numpy() for name, weight in weights.items()}
    if not all(np.isfinite(array).all() for array in arrays.values()):
        raise ValueError("the training diverged; lower it with --set learning_rate=...")
    _ignore_constant_inputs(arrays, groups)
    return arrays


@torch.no_grad()
def _muon_step(weight: Tensor, momentum: Tensor, rate: float) -> None:
    assert weight.grad is not None
    step = weight.grad.lerp(momentum.lerp_(weight.grad, 1 - MOMENTUM), MOMENTUM)
    step /= step.norm(dim=(-2, -1), keepdim=True) + 1e-9
    for _ in range(4):  # Each Newton-Schulz iteration moves all singular values towards 1.
        square = step.mT @ step
        step = 3.4445 * step + step @ (2.0315 * square @ square - 4.775 * square)
    weight.mul_(1 - rate * WEIGHT_DECAY).sub_(step, alpha=rate)


def _ignore_constant_inputs(weights: dict[str, Array], groups: Sequence[Examples]) -> None:
    """Moves the effect of each input that never varied into the biases.

    Nothing was learned about such an input, so on another problem its weights would act at random.
    """
    lowest = np.min([group["cells"].amin((0, 1, 2)).numpy() for group in groups], axis=0)
    highest = np.max([group["cells"].amax((0, 1, 2)).numpy() for group in groups], axis=0)
    is_constant = highest - lowest < 1e-4
    for name, bias in (("first", "first_bias"), ("skip", "head_bias")):
        weights[bias] += lowest[is_constant] @ weights[name][is_constant]
        weights[name][is_constant] = 0
