"""What the subcommands share: options, and the progress line."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from strucchg._errors import raise_together

SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Change a parameter. May be repeated."),
]
DefineOption = Annotated[
    list[str] | None,
    typer.Option("-D", metavar="NAME=VALUE", help="Define a macro variable. May be repeated."),
]
IncludeOption = Annotated[
    list[Path] | None, typer.Option("-I", metavar="DIR", help="Also look here for includes.")
]
PeriodsOption = Annotated[
    int | None, typer.Option(metavar="N", help="Replace the file's number of periods.")
]
InfiniteHorizonOption = Annotated[
    bool, typer.Option("--infinite-horizon", help="Drop the file's terminal condition.")
]


def split_assignments(items: Sequence[str] | None, option: str) -> dict[str, str]:
    """Split the ``NAME=VALUE`` arguments of an option, leaving the values as text."""
    values: dict[str, str] = {}
    problems = []
    for item in items or ():
        name, _, value = (part.strip() for part in item.partition("="))
        if not name or not value:
            problems.append(f"{option} takes NAME=VALUE, not {item!r}.")
        elif values.setdefault(name, value) != value:
            problems.append(f"{option} gives {name} two values: {values[name]} and {value}.")
    raise_together(problems)
    return values


def parse_defines(items: Sequence[str] | None) -> dict[str, str]:
    """Read the arguments of ``-D``, where a name alone means 1."""
    return split_assignments([item if "=" in item else f"{item}=1" for item in items or ()], "-D")


def parse_settings(items: Sequence[str] | None) -> dict[str, float]:
    """Read the arguments of ``--set`` as numbers. Infinity is left for the model to judge."""
    texts = split_assignments(items, "--set")
    numbers = {name: _number(text) for name, text in texts.items()}
    raise_together(
        [
            f"--set {name}: {text!r} is not a number."
            + (" Use a decimal point, and one --set for each parameter." if "," in text else "")
            for name, text in texts.items()
            if math.isnan(numbers[name])
        ]
    )
    return numbers


@contextmanager
def progress_line(first: str) -> Iterator[Callable[[str], None]]:
    """Yield a function that says what is being done, on standard error if that is a terminal."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status(Text(first)) as status:
        yield lambda text: status.update(Text(text))


def _number(text: str) -> float:
    try:
        return float(text.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return math.nan
