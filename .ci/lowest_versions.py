"""Prints pip constraints that pin each requirement in pyproject.toml to its lowest version."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
for requirements in (project["dependencies"], *project["optional-dependencies"].values()):
    for requirement in requirements:
        if lowest := re.match(r"([\w.-]+).*>=([\d.]+)", requirement):
            print(f"{lowest[1]}=={lowest[2]}")
