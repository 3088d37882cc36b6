"""Gives each person a colour and a line style, which depend on their name alone.

They are therefore the same every day, whoever else works, joins or leaves. The price is that two
people can get similar colours, so the day sheet never tells people apart by colour alone.
"""

import colorsys
import hashlib

from techsched_gym.files.tables.names import name_key

DASHES = ("none", "8 4", "2 4", "10 4 2 4")  # These tell routes apart in a black-and-white print.
LUMINANCES = (0.07, 0.12, 0.17)  # White text on the lightest has a contrast of over 4.5 to 1.
SATURATION = 0.9


def _digest(name: str) -> bytes:
    return hashlib.sha256(name_key(name).encode(errors="replace")).digest()


def colour(name: str) -> str:
    """Returns the person's colour in the form `#0072b2`."""
    digest = _digest(name)
    hue, luminance = int.from_bytes(digest[:2]) / 2**16, LUMINANCES[digest[2] % len(LUMINANCES)]
    red, green, blue = light = [part**2.2 for part in colorsys.hsv_to_rgb(hue, SATURATION, 1)]
    dimming = min(luminance / (0.2126 * red + 0.7152 * green + 0.0722 * blue), 1)
    return "#" + "".join(f"{round(255 * (dimming * part) ** (1 / 2.2)):02x}" for part in light)


def dashes(name: str) -> str:
    """Returns the SVG dash pattern of the person's route."""
    return DASHES[_digest(name)[3] % len(DASHES)]
