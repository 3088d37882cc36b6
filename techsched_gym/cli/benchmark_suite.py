"""`techsched benchmark --suite`."""

import json
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from techsched_gym.console.output import note, print_json, progress_bar
from techsched_gym.files.atomic import check_output, replacing
from techsched_gym.files.outputs import keeping_earlier, locked
from techsched_gym.model import checks

OUTPUTS = ("summary.json", "table.md", "table.tex", "scores.pdf", "scores.png")


def report(
    suite: str,
    agents: list[str] | None,
    against: list[str] | None,
    label: str | None,
    options: Mapping[str, Any],
    table_format: str,
    out: Path | None,
    as_json: bool,
) -> None:
    """Runs the suite, prints its table or JSON, and writes the files of `OUTPUTS` to `out`."""
    from techsched_gym.benchmark import run_suite
    from techsched_gym.presentation.paper_table import FORMATS
    from techsched_gym.presentation.style import save_figure

    checks.option("--format", table_format, FORMATS)
    for name in OUTPUTS if out else ():
        check_output(Path(out or "", name))
    with locked(out / "summary.json", f"to {out}") if out else nullcontext():
        with progress_bar("Running the suite") as progress:
            result = run_suite(
                agents or None,
                suite,
                against=against or None,
                label=label,
                progress=progress,
                **options,
            )
        if as_json:
            print_json(result.as_json())
        else:
            print(result.table(table_format))
        if out:
            texts = json.dumps(result.as_json(), indent=2), result.table(), result.table("latex")
            with keeping_earlier([out / name for name in OUTPUTS], note):
                for name, text in zip(OUTPUTS, texts, strict=False):
                    with replacing(out / name) as scratch:
                        scratch.write_text(text + "\n", encoding="utf-8")
                figure = result.plot()
                for name in OUTPUTS[len(texts) :]:
                    save_figure(figure, out / name, dpi=300)
