"""Gives each person a colour and a line style, which depend on their name alone.

They are therefore the same every day, whoever else works, joins or leaves. The price is that two
people can get similar colours, so the day sheet never tells people apart by colour alone.
"""

import hashlib

import numpy as np

from techsched_gym.files.tables.names import name_key

DASHES = ("none", "8 4", "2 4")  # These tell routes apart in a black-and-white print.
LIGHTNESSES = (0.40, 0.47, 0.54)  # White text on the lightest has a contrast of 4.5 to 1 or more.
# Colours are chosen in Björn Ottosson's Oklab space, in which equal steps of hue look equal.
_OKLAB_TO_CONES = np.array([[1, 0.3963, 0.2158], [1, -0.1056, -0.0639], [1, -0.0895, -1.2915]])
_CONES_TO_RGB = np.array(
    [[4.0767, -3.3077, 0.2310], [-1.2684, 2.6098, -0.3413], [-0.0042, -0.7034, 1.7076]]
)


def _digest(name: str) -> bytes:
    return hashlib.blake2b(name_key(name).encode(errors="replace")).digest()


def colour(name: str) -> str:
    """Returns the person's colour in the form `#0072b2`, as strong as a screen can show it."""
    digest = _digest(name)
    hue = 2 * np.pi * int.from_bytes(digest[:2]) / 2**16
    lightness = LIGHTNESSES[digest[2] % len(LIGHTNESSES)]
    for chroma in np.linspace(0.2, 0, 21):
        oklab = np.array([lightness, chroma * np.cos(hue), chroma * np.sin(hue)])
        light = _CONES_TO_RGB @ (_OKLAB_TO_CONES @ oklab) ** 3
        if light.min() >= 0:
            break
    return "#" + "".join(f"{round(255 * part ** (1 / 2.2)):02x}" for part in light.tolist())


def dashes(name: str) -> str:
    """Returns the SVG dash pattern of the person's route."""
    return DASHES[_digest(name)[3] % len(DASHES)]
