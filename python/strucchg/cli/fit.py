"""``strucchg fit``: fit the stable-path economy to one country."""

import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer

from strucchg._errors import DataError, ModelError
from strucchg._output import check_output_file, check_output_folder, write_file
from strucchg.cli._common import SetOption, parse_settings, progress_line, split_assignments
from strucchg.cli.data import DecimalOption, MapOption, SheetOption


def fit(
    country: Annotated[str, typer.Argument(metavar="COUNTRY", help="A name or an ISO code.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder to write into.")],
    sectors: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Data by sector. Default: the bundled GGDC extract."),
    ] = None,
    pwt: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A Penn World Table. Default: the bundled version 9.1."),
    ] = None,
    shares: Annotated[
        str | None, typer.Option(metavar="KIND", help="value_added (the default) or employment.")
    ] = None,
    settings: SetOption = None,
    mapping: MapOption = None,
    sheet: SheetOption = None,
    decimal: DecimalOption = None,
    draws: Annotated[int, typer.Option(metavar="N", min=1, help="Bootstrap draws.")] = 200,
    seed: Annotated[int, typer.Option(metavar="S", min=0, help="Seed of the draws.")] = 0,
) -> None:
    """Fit a country's sector shares and growth, and project them to 2050."""
    from strucchg.data import bundled_panel, read_panel
    from strucchg.studies.country import _report, fit_country

    values, changes = parse_settings(settings), split_assignments(mapping, "--map")
    if sectors is None and (sheet or decimal):
        raise ModelError("--sheet and --decimal describe the file of --sectors, which is missing.")
    folder = check_output_folder(out)
    check_output_file(folder / "report.html")
    with progress_line("reading the data") as progress:
        options: dict[str, Any] = {"mapping": changes, "sheet": sheet, "decimal": decimal}
        panel = read_panel(sectors, **options) if sectors else bundled_panel("ggdc", changes)
        result = fit_country(
            country,
            sectors=panel,
            pwt=read_panel(pwt) if pwt else None,
            shares=shares,
            settings=values,
            draws=draws,
            seed=seed,
            progress=progress,
        )
        if not panel.citation:  # A publisher's notes are mostly about other countries.
            result.notes.extend(panel.notes)
        progress("drawing the report")
        files = _report.render(result)
    for name in files:
        file = check_output_file(folder / name)
        if file.exists() and any(given and file.samefile(given) for given in (sectors, pwt)):
            raise DataError(f"Writing {file} would overwrite the data; choose another --out.")
    for name, content in files.items():
        write_file(folder / name, content)
    years = result.series.table.index
    typer.echo(f"{result.series.name}, {years[0]} to {years[-1]}")
    table = result.estimate.to_frame().rename_axis(None)
    typer.echo(table.to_string(float_format="{:.4f}".format))
    for line in (*_report.findings(result), *(f"Note: {c}" for c in _report.caveats(result))):
        typer.echo(textwrap.fill(line, 100, subsequent_indent="  "))
    typer.echo(f"Wrote {folder / 'report.html'}")
