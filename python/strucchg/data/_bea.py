"""Tables of the US Bureau of Economic Analysis: section workbooks and interactive downloads."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from strucchg._errors import DataError
from strucchg.data._cells import plain
from strucchg.data._records import (
    KEY,
    Records,
    Request,
    melt_years,
    relabel,
    with_sector_copies,
)
from strucchg.data._table import Table, report, year_columns

if TYPE_CHECKING:
    import pandas as pd

# Final expenditure, by the middle of the series code, after Herrendorf, Rogerson and Valentinyi
# (2013): food, other goods, and services with government consumption.
_EXPENDITURE = {
    "FXA": ("food", "agriculture"),
    "DUR": ("durable goods", "manufacturing"),
    "CLO": ("clothing", "manufacturing"),
    "GOE": ("energy goods", "manufacturing"),
    "ONG": ("other nondurable goods", "manufacturing"),
    "SER": ("services", "services"),
    "997": ("defense consumption", "services"),
    "542": ("nondefense consumption", "services"),
    "991": ("state and local consumption", "services"),
}
_MEASURES = {"RC": "expenditure", "RA": "real_expenditure"}
_GOODS = {
    "agriculture": "agriculture",
    **dict.fromkeys(("mining", "construction", "manufacturing"), "manufacturing"),
}


def read_bea(request: Request) -> Records | None:
    """Every annual table of the file. Series keep their codes, or else their line and label."""
    import pandas as pd

    tables = [table for table in request.tables("Line") if table.find("Line") == 0 and table.titles]
    if not tables:
        return None
    annual = [table for table in tables if year_columns(table.header)]
    if not annual:
        raise DataError(f"{tables[0].sheet.label} is quarterly or monthly; use the annual table.")
    records = Records(
        pd.DataFrame(), "the US national accounts", "U.S. Bureau of Economic Analysis"
    )
    records.volumes_add_up = False
    frames = [_read_table(table, records) for table in annual]
    # A series appears in several tables of a section, with the same values.
    frame = pd.concat(frames, ignore_index=True).assign(country="USA").dropna(subset="value")
    records.frame = frame.drop_duplicates(KEY)[[*KEY, "value"]]
    if len(annual) == 1:
        records.notes += [plain(cells[0]) for cells in annual[0].titles[:2]]
    if "food" in records.sectors and "defense consumption" not in records.sectors:
        records.notes.append("Services leave out government consumption, which is in table 1.5.5.")
    return records


def _read_table(table: Table, records: Records) -> pd.DataFrame:
    import pandas as pd

    coded = min(year_columns(table.header)) > 2
    frame = melt_years(table, {"line": 0, "label": 1, "variable": 2 if coded else None})
    frame["label"] = relabel(frame["label"], lambda text: re.sub(r"(?<=[a-z)])[\d,]+$", "", text))
    if not coded:
        frame["variable"] = frame["line"] + " " + frame["label"]
    industries = _by_industry(table, frame, records)
    parts = {code: part for code in frame["variable"].unique() if (part := _expenditure(code))}
    if not any(name == "food" for name, _ in parts.values()):
        parts = {}
    names = {name for name, _ in parts.values()}
    records.sectors |= {name: to for name, to in _EXPENDITURE.values() if name in names}
    return pd.concat([with_sector_copies(frame, parts.get), industries], ignore_index=True)


def _expenditure(code: str) -> tuple[str, str] | None:
    if len(code) == 6 and code[1:4] in _EXPENDITURE and code[4:] in _MEASURES:
        return _EXPENDITURE[code[1:4]][0], _MEASURES[code[4:]]
    return None


def _industry_variable(title: str) -> str | None:
    if "industry" not in title or re.search("percent|contribution|price|components", title):
        return None
    if "value added" in title:
        return "real_value_added" if re.search("real|quantity", title) else "value_added"
    return (
        "employment" if re.search("(equivalent|time) employees by|persons engaged", title) else None
    )


def _by_industry(table: Table, frame: pd.DataFrame, records: Records) -> pd.DataFrame:
    """The broadest industries, those indented once under 'Private industries', and government."""
    title = plain(table.titles[0][0]).lower()
    variable = None if re.search("wages|hours", title) else _industry_variable(title)
    lines = frame.drop_duplicates("row")
    labels = [label.lower() for label in lines["label"]]
    if variable is None or not {"private industries", "government"} <= set(labels):
        return frame.iloc[:0]
    start, end = labels.index("private industries"), labels.index("government")
    indents = [len(text) - len(text.lstrip()) for text in map(str, table.cells(1))]
    broad = [i for i in range(start + 1, end) if indents[i] == indents[start + 1]]
    rows = {lines["row"].iloc[i]: labels[i] for i in [*broad, end]}
    chosen = frame[frame["row"].isin(rows)]
    chosen = chosen.assign(industry=chosen["row"].map(rows), variable=variable)
    if variable != "real_value_added":
        private = frame[frame["row"] == lines["row"].iloc[start]].set_index("year")["value"]
        summed = chosen[chosen["industry"] != "government"].groupby("year")["value"].sum()
        if ((summed / private - 1).abs() > 0.01).any():
            report(
                table.sheet.label,
                ["the industries do not add up to 'Private industries'; keep the labels' indents."],
            )
    records.sectors |= {
        name: _GOODS.get(re.split(r"\W", name)[0], "services") for name in rows.values()
    }
    return chosen
