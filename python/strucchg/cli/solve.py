"""``strucchg solve``: run a Dynare file and write its paths."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from strucchg._errors import ModelError
from strucchg._output import check_output_file, write_csv
from strucchg.cli._common import (
    DefineOption,
    IncludeOption,
    InfiniteHorizonOption,
    PeriodsOption,
    SetOption,
    parse_defines,
    parse_settings,
    progress_line,
)

if TYPE_CHECKING:
    from strucchg._types import Array
    from strucchg.modfile import FileProblem
    from strucchg.solvers.path import Path as Solution


def solve(
    file: Annotated[Path, typer.Argument(metavar="FILE.mod", help="A Dynare file.")],
    settings: SetOption = None,
    defines: DefineOption = None,
    folders: IncludeOption = None,
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="The first path; later ones get -2, -3, ...")
    ] = Path("path.csv"),
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also draw each path: .png, .pdf or .svg.")
    ] = None,
    periods: PeriodsOption = None,
    infinite_horizon: InfiniteHorizonOption = False,
    stable_path: Annotated[
        bool, typer.Option("--stable-path", help="Drop its initial and terminal conditions.")
    ] = False,
    seed: Annotated[int, typer.Option(metavar="S", help="For the draws of extended_path.")] = 0,
    shocks: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table of shocks by period, in place of those draws."),
    ] = None,
) -> None:
    """Run a Dynare file, and write the path of each solve as CSV."""
    from strucchg.modfile import open_mod

    parameters = parse_settings(settings)
    check_output_file(out)
    if plot is not None:
        from strucchg._plotting import check_plot_file

        check_plot_file(plot)
    for target in (out, plot):
        for source, what in ((file, "the model"), (shocks, "the shocks")):
            exist = target and source and target.exists() and source.exists()
            if exist and os.path.samefile(str(target), str(source)):
                raise ModelError(f"Writing {target} would overwrite {what}.")
    # Tables go to standard error if the path itself is sent to standard output.
    to_stream = out.exists() and not out.is_file()
    count = 0

    def write(problem: FileProblem, path: Solution) -> None:
        nonlocal count
        count += 1
        names = [*path.variables, *problem.extras.get("instruments", ())]
        if "period" in names:
            raise ModelError("A variable named 'period' would hide the CSV's first column.")
        target = out if to_stream else _numbered(out, count)
        write_csv(target, {"period": path.periods, **{name: path[name] for name in names}})
        typer.echo(f"{repr(path).splitlines()[0]}. Wrote {target}.", err=to_stream)
        if plot is not None:
            from strucchg._plotting import save_figure

            save_figure(path.plot(names[:12]), _numbered(plot, count))

    mod = open_mod(file, parse_defines(defines), folders or ())
    given = None if shocks is None else _read_shocks(shocks, mod._equations.layout.exogenous)
    try:
        with progress_line(f"Solving {file}"):
            mod.solve_all(
                parameters=parameters,
                periods=periods,
                horizon="stable" if stable_path else "infinite" if infinite_horizon else "finite",
                shocks=given,
                seed=seed,
                report=lambda text: typer.echo(text, err=to_stream),
                each=write,
            )
    finally:
        for notice in mod.notices:
            typer.echo(f"Notice: {notice}", err=True)
    if count == 0:
        message = f"{file} reaches no solve, so no path is written. Add one, or give --periods."
        if infinite_horizon or stable_path or not mod.has_reports:
            raise ModelError(message)
        typer.echo(f"Notice: {message}", err=True)


def _read_shocks(file: Path, names: list[str]) -> dict[str, Array]:
    from strucchg.data import read_table

    table = read_table(file, names, missing=False, numbered=True)
    for note in table.attrs["notes"]:
        typer.echo(f"Notice: {note}", err=True)
    return {name: table[name].to_numpy() for name in names}


def _numbered(file: Path, count: int) -> Path:
    return file if count == 1 else file.with_name(f"{file.stem}-{count}{file.suffix}")
