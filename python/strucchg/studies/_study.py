"""What a study declares, what it is asked, and what it hands back."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from strucchg._errors import raise_together, suggestion
from strucchg._output import Columns

if TYPE_CHECKING:
    from strucchg.reports import Report

Progress = Callable[[str], None]


def silent(_: str) -> None:
    """Discard a progress message."""


def prefixed(progress: Progress, step: str) -> Progress:
    """Put the name of a step before each of its messages."""
    return lambda text: progress(f"{step}: {text}")


@dataclass(frozen=True)
class Options:
    """What the user gave, unchecked; None where an option was left out."""

    settings: Mapping[str, float] = field(default_factory=dict)
    method: str | None = None
    draws: int | None = None
    seed: int | None = None
    data: Path | None = None
    shocks: Path | None = None
    only_path: bool = False


@dataclass(frozen=True)
class Request:
    """Checked options, with the study's defaults filled in.

    Attributes
    ----------
    parameters
        Every parameter of the study.
    settings
        Only those that the user set.
    only_path
        Whether the report is to be left out.
    progress
        Takes a few words on the step that is starting.
    """

    parameters: Mapping[str, float]
    settings: Mapping[str, float]
    method: str
    draws: int
    seed: int
    data: Path | None
    shocks: Path | None
    only_path: bool
    progress: Progress


@dataclass(frozen=True)
class Outcome:
    """A study's CSV files by name, such as ``"path.csv"``, and its report unless `only_path`."""

    files: Mapping[str, Columns]
    report: Report | None = None


@dataclass(frozen=True)
class Study:
    """One replication. It computes; the caller writes the files once all went well.

    Attributes
    ----------
    parameters
        The names that ``--set`` takes, with their defaults.
    methods
        The choices of ``--method``, the default first.
    draws
        The default of ``--draws``; 0 if nothing is random, which refuses ``--seed`` too.
    """

    name: str
    run: Callable[[Request], Outcome]
    parameters: Mapping[str, float]
    methods: tuple[str, ...] = ()
    draws: int = 0
    seed: int = 0
    takes_data: bool = False
    takes_shocks: bool = False

    def request(self, options: Options, progress: Progress = silent) -> Request:
        """Check the options against this study, listing every mistake at once."""
        raise_together(self._untaken(options) + self._invalid(options))
        return Request(
            parameters={**self.parameters, **options.settings},
            settings=dict(options.settings),
            method=options.method or next(iter(self.methods), ""),
            draws=self.draws if options.draws is None else options.draws,
            seed=self.seed if options.seed is None else options.seed,
            data=options.data,
            shocks=options.shocks,
            only_path=options.only_path,
            progress=progress,
        )

    def _untaken(self, options: Options) -> list[str]:
        taken = {
            "method": self.methods,
            "draws": self.draws,
            "seed": self.draws,
            "data": self.takes_data,
            "shocks": self.takes_shocks,
        }
        return [
            f"The study {self.name} does not take --{option}."
            for option, is_taken in taken.items()
            if not is_taken and getattr(options, option) is not None
        ]

    def _invalid(self, options: Options) -> list[str]:
        problems = [
            f"The study {self.name} has no parameter {name!r}.{suggestion(name, self.parameters)}"
            f" It has {', '.join(self.parameters)}."
            for name in options.settings
            if name not in self.parameters
        ]
        if self.methods and options.method not in (None, *self.methods):
            problems.append(
                f"The study {self.name} has no method {options.method!r}."
                f" It has {', '.join(self.methods)}."
            )
        if options.draws is not None and options.draws < 1:
            problems.append(f"--draws must be at least 1, not {options.draws}.")
        if options.seed is not None and options.seed < 0:
            problems.append(f"--seed must not be negative, and is {options.seed}.")
        for option, file in (("--data", options.data), ("--shocks", options.shocks)):
            if file is not None and not file.exists():
                problems.append(f"{option}: {file} does not exist.")
        return problems
