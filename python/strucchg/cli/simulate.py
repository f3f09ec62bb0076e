"""``strucchg simulate``: draw many histories of a Dynare file into a folder that can be resumed."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

import strucchg
from strucchg._errors import ModelError, listing, suggestion
from strucchg._output import check_output_folder
from strucchg.cli._common import (
    DefineOption,
    IncludeOption,
    InfiniteHorizonOption,
    PeriodsOption,
    SetOption,
    parse_defines,
    parse_settings,
)

_METHODS = {
    "extended-path": "ExtendedPath",
    "dynamic-perturbation": "DynamicPerturbation",
    "perturbation": "Perturbation",
    "pea": "ParameterizedExpectations",
    "time-iteration": "TimeIteration",
}


def simulate(
    file: Annotated[Path, typer.Argument(metavar="FILE.mod", help="A Dynare file.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for the draws.")],
    draws: Annotated[
        int | None, typer.Option(metavar="N", help="Number of histories. More extend a batch.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="S", help="Default: the folder's, or a new one.")
    ] = None,
    threads: Annotated[
        int | None, typer.Option(metavar="N", help="Default: every processor available.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    method: Annotated[
        str, typer.Option(metavar="M", help=f"{', '.join(_METHODS)}.")
    ] = "extended-path",
    keep: Annotated[
        list[str] | None,
        typer.Option(metavar="NAMES", help="Store only these, as in 'k,c,mean(y)'."),
    ] = None,
    settings: SetOption = None,
    defines: DefineOption = None,
    folders: IncludeOption = None,
    periods: PeriodsOption = None,
    infinite_horizon: InfiniteHorizonOption = False,
    chunk: Annotated[
        int | None, typer.Option(metavar="N", help="Draws in each file. Default: chosen by timing.")
    ] = None,
) -> None:
    """Draw histories of a Dynare file. Run it again to resume; read with sc.open_batch(DIR)."""
    from strucchg.batch import Simulate, run_batch
    from strucchg.modfile import open_mod

    if scheduler is not None and threads is not None:
        raise ModelError("--threads is for this machine. With --scheduler, the workers set theirs.")
    arguments = {
        "parameters": parse_settings(settings),
        "method": _method(method),
        "horizon": "infinite" if infinite_horizon else "finite",
    }
    check_output_folder(out)
    mod = open_mod(file, parse_defines(defines), folders or ())
    try:
        job = Simulate(mod, periods, **arguments)
    finally:
        for notice in mod.notices:
            typer.echo(f"Notice: {notice}", err=True)
    kept = " ".join(keep) if keep else None
    try:
        batch = run_batch(
            job,
            draws,
            seed=seed,
            out=out,
            keep=kept,
            threads=threads,
            executor=scheduler,
            chunk=chunk,
        )
    except KeyboardInterrupt:
        typer.echo("The finished draws are stored. Run the same command to resume.", err=True)
        raise
    typer.echo(repr(batch))


def _method(name: str) -> Any:
    if name not in _METHODS:
        raise ModelError(
            f"There is no method {name!r}.{suggestion(name, _METHODS)} Use {listing(_METHODS)}."
        )
    return getattr(strucchg, _METHODS[name])()
