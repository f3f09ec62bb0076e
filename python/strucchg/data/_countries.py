"""Countries' three-letter ISO codes, from the names and codes that publishers and people use."""

from __future__ import annotations

import csv
import re
import unicodedata
from functools import cache
from pathlib import Path

BUNDLED = Path(__file__).parent / "bundled"

# The first name is the one shown.
_OTHER_NAMES = {
    "BOL": "Bolivia",
    "CIV": "Cote d'Ivoire; Ivory Coast",
    "CZE": "Czechia",
    "DEW": "West Germany",
    "EGY": "Egypt; Egypt, Arab Rep.",
    "GBR": "United Kingdom; UK; Britain; Great Britain",
    "HKG": "Hong Kong; Hong Kong SAR, China",
    "IRN": "Iran; Iran, Islamic Rep.",
    "KOR": "South Korea; Korea; Korea, Rep.",
    "LAO": "Laos; Lao PDR",
    "MAR": "Morocco; MOR",
    "MKD": "North Macedonia",
    "NGA(alt)": "Nigeria, alternative series",
    "RUS": "Russia",
    "TUR": "Turkey; Turkiye",
    "TZA": "Tanzania",
    "USA": "United States; US; United States of America",
    "VEN": "Venezuela; Venezuela, RB",
    "VNM": "Vietnam",
}
_EUROSTAT_CODES = (
    "AL:ALB AT:AUT BA:BIH BE:BEL BG:BGR CH:CHE CY:CYP CZ:CZE DE:DEU DK:DNK EE:EST EL:GRC ES:ESP "
    "FI:FIN FR:FRA HR:HRV HU:HUN IE:IRL IS:ISL IT:ITA LT:LTU LU:LUX LV:LVA ME:MNE MK:MKD MT:MLT "
    "NL:NLD NO:NOR PL:POL PT:PRT RO:ROU RS:SRB SE:SWE SI:SVN SK:SVK TR:TUR UA:UKR"
)


def _key(name: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", name).casefold())


@cache
def _spellings() -> dict[str, list[str]]:
    spellings = {code: names.split("; ") for code, names in _OTHER_NAMES.items()}
    with (BUNDLED / "countries.csv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            spellings.setdefault(row["code"], []).append(row["name"])
    for pair in _EUROSTAT_CODES.split():
        spellings[pair[3:]].append(pair[:2])
    return spellings


@cache
def _codes() -> dict[str, str]:
    return {_key(name): code for code, names in _spellings().items() for name in (code, *names)}


def country_code(name: str) -> str:
    """The ISO code of a country; a name that is not known stays as it is."""
    return _codes().get(_key(name), name.strip())


def country_name(code: str) -> str:
    """The usual English name for a code; a code that is not known stays as it is.

    Examples
    --------
    >>> from strucchg.data import country_name
    >>> country_name("SWE")
    'Sweden'
    """
    return _spellings().get(code, [code])[0]
