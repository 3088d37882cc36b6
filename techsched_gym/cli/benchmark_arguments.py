"""Reads the command line of `techsched benchmark`, where typer's own rules are not enough."""

from typing import Any

import typer
from typer.core import TyperCommand

from techsched_gym.console.output import note

SEVERAL_VALUES = ("--agent", "--against")
SUITE_ONLY = ("table_format", "label")
WITH_A_SUITE = (
    *SUITE_ONLY,
    *("suite", "agent", "against", "observation_mode", "action_mode", "out", "as_json"),
    *("wrapper", "workers", "cluster"),
)


class BenchmarkCommand(TyperCommand):
    """Lets a shell's pattern follow `--agent`, and refuses options that would change a suite."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        rest = super().parse_args(ctx, _with_repeated_flags(args))
        has_suite = ctx.params.get("suite") is not None
        for option in self.params:
            source, flag = ctx.get_parameter_source(option.name), option.opts[0]
            if source is None or source.name != "COMMANDLINE":
                continue
            if has_suite and option.name not in WITH_A_SUITE:
                fixed = "a suite fixes its ids, problems, seeds and efforts"
                note(f"Error: {flag} cannot go with --suite, because {fixed}")
                raise typer.Exit(2)
            if not has_suite and option.name in SUITE_ONLY:
                note(f"Error: {flag} needs --suite")
                raise typer.Exit(2)
        return rest


def _with_repeated_flags(words: list[str]) -> list[str]:
    """Turns `--agent a b` into `--agent a --agent b`."""
    result: list[str] = []
    flag = ""
    for word in words:
        if word.startswith("-"):
            flag = word.partition("=")[0]
        elif flag in SEVERAL_VALUES and result[-1] != flag:
            result.append(flag)
        result.append(word)
    return result
