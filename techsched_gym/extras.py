"""Saying what to install when an optional part is missing."""

from importlib.util import find_spec

_MODULES = {
    "train": ("stable_baselines3", "torch", "tensorboard"),
    "contrib": ("sb3_contrib",),
    "record": ("minari", "h5py"),
    "cluster": ("distributed",),
}


class MissingExtraError(ImportError):
    pass


def require(extra: str, purpose: str) -> None:
    if not all(find_spec(module) for module in _MODULES[extra]):
        raise MissingExtraError(
            f'{purpose} needs the {extra} extra: pip install "techsched-gym[{extra}]" '
            f'(in a checkout: pip install ".[{extra}]")'
        )
