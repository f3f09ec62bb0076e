"""``strucchg data``: show what is read from a data file."""

from __future__ import annotations

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from strucchg._errors import DataError, listing
from strucchg._output import check_output_file, write_csv
from strucchg.cli._common import split_assignments

if TYPE_CHECKING:
    from strucchg.data import Panel

MapOption = Annotated[
    list[str] | None,
    typer.Option(
        "--map",
        metavar="INDUSTRY=SECTOR",
        help="Count an industry in agriculture, manufacturing, services or none. May be repeated.",
    ),
]
SheetOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="The sheet, or the member of a zip archive.")
]
DecimalOption = Annotated[
    str | None, typer.Option(metavar=". or ,", help="The decimal mark, if the file is ambiguous.")
]
_MOST_VARIABLES = 15


def data(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="FILE...", help="A publisher's file or your own table."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="tidy.csv", help="Write the tidy panel here.")
    ] = None,
    country: Annotated[
        str | None, typer.Option(metavar="NAME", help="Show and write only this country.")
    ] = None,
    mapping: MapOption = None,
    variable: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="What the numbers are, if the table does not say."),
    ] = None,
    sheet: SheetOption = None,
    decimal: DecimalOption = None,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="Text encoding.")] = None,
    download: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Fetch ggdc, pwt-10.01, pwt-11.0, bea-1 or bea-2 first."),
    ] = None,
) -> None:
    """Read a data file as a three-sector panel, and show what was read.

    Takes GGDC, ETD, Penn World Table, World Bank, BEA, FRED and Eurostat files, and your own CSV,
    Excel or Stata table, of up to 100 MB after decompression.
    """
    from strucchg import data as readers

    files = list(files or ())
    if out is not None:
        check_output_file(out)
        if out.exists() and any(file.exists() and out.samefile(file) for file in files):
            raise DataError(f"--out {out} would overwrite the file that is read.")
    if download is not None:
        files.append(readers.download(download))
        typer.echo(f"The download is kept at {files[-1]}")
    options: dict[str, Any] = {"sheet": sheet, "decimal": decimal, "encoding": encoding}
    changes = split_assignments(mapping, "--map")
    panel = readers.read_panel(*files, mapping=changes, variable=variable, **options)
    if country is not None:
        panel = panel.only(country)
    typer.echo(describe(panel))
    if out is not None:
        write_csv(out, {str(name): column for name, column in panel.to_frame().items()})
        typer.echo(f"Wrote {out}")


def describe(panel: Panel) -> str:
    """What a panel holds, for the terminal."""
    from strucchg.data import SECTORS

    countries, coverage = panel.countries, panel.coverage()
    lines = [f"Read as: {panel.source}"]
    if countries != [""]:
        lines.append(f"Countries ({len(countries)}): {listing(countries, most=60)}")
    for sector in (*SECTORS, None):
        if members := [name for name, to in panel.industries.items() if to == sector]:
            lines.append(f"{(sector or 'left out').capitalize()}: {listing(members, most=30)}")
    lines += [f"Note: {note}" for note in panel.notes]
    lines += [f"Cite: {panel.citation}"] if panel.citation else []
    lines = [textwrap.fill(line, 100, subsequent_indent="  ") for line in lines]
    lines += ["", coverage.head(_MOST_VARIABLES).rename_axis(None).to_string()]
    if len(coverage) > _MOST_VARIABLES:
        lines.append(f"... and {len(coverage) - _MOST_VARIABLES} more series; --out writes all.")
    for variable in panel.variables() if len(countries) == 1 else ():
        table = panel.sectors(variable=variable).rename_axis(index=None, columns=variable)
        lines += ["", table.to_string(max_rows=6, float_format="{:.6g}".format)]
    return "\n".join(lines)
