"""``strucchg replicate``: rerun a paper and write its report."""

from pathlib import Path
from typing import Annotated

import typer

from strucchg.cli._common import SetOption, parse_settings, progress_line
from strucchg.studies import STUDY_NAMES, Options, run_all_studies, run_study


def replicate(
    study: Annotated[
        str, typer.Argument(metavar="STUDY", help=f"{', '.join(STUDY_NAMES)}, or all.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder to write into.")],
    settings: SetOption = None,
    method: Annotated[
        str | None, typer.Option(metavar="M", help="Solution method, if the study has several.")
    ] = None,
    draws: Annotated[int | None, typer.Option(metavar="N", help="Number of random draws.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="S", help="Seed of the draws.")] = None,
    data: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your own data, if the study takes any.")
    ] = None,
    shocks: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Shocks to use in place of random ones.")
    ] = None,
    only_path: Annotated[
        bool, typer.Option("--only-path", help="Write the study's CSV files and no report.")
    ] = False,
) -> None:
    """Rerun a paper: write report.html, figures.csv and the solved paths."""
    options = Options(parse_settings(settings), method, draws, seed, data, shocks, only_path)
    with progress_line(study) as progress:
        if study == "all":
            summary = run_all_studies(out, options, progress)
        else:
            summary = run_study(study, out, options, progress).describe()
    typer.echo(summary)
