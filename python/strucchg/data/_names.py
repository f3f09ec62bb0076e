"""The names that people give to industries and to the variables measured by industry."""

from __future__ import annotations

import re

from strucchg.data._cells import name_key, plain

# Industry: its default sector, then its other names. Utilities count as services, as in
# Herrendorf, Rogerson and Valentinyi (2014).
_INDUSTRIES = {
    "agriculture": ("agriculture", "agr", "agri", "ag", "agricultural", "primary", "farming",
                    "agriculture, forestry and fishing", "agriculture, forestry, fishing"),
    "mining": ("manufacturing", "min", "mining and quarrying"),
    "manufacturing": ("manufacturing", "man", "manu", "manuf", "mfg"),
    "construction": ("manufacturing", "con"),
    "industry": ("manufacturing", "ind", "secondary", "industrial"),
    "utilities": ("services", "pu", "public utilities"),
    "trade": ("services", "wrt", "trade, restaurants and hotels", "trade services"),
    "transport": ("services", "tra", "transport, storage and communication", "transport services"),
    "business": ("services", "fire", "business services",
                 "finance, insurance, real estate and business services"),
    "finance": ("services", "financial services"),
    "real estate": ("services",),
    "government": ("services", "gov", "government services"),
    "other services": ("services", "oth", "community, social and personal services"),
    "services": ("services", "service", "serv", "ser", "srv", "svc", "tertiary"),
}  # fmt: skip
_VARIABLES = {
    "value_added": ("va", "gva", "gdp", "nominal", "nominal value added", "nominal va", "output",
                    "gross value added", "current prices", "va current"),
    "real_value_added": ("real", "rva", "real va", "va real", "value added real", "real gdp", "q",
                         "vaq", "real output", "volume", "constant prices", "va constant"),
    "employment": ("emp", "employed", "workers", "labour", "labor", "persons engaged"),
    "value_added_share": ("share", "shares", "va share", "share va", "gdp share", "share of gdp",
                          "share value added", "share of value added", "s"),
    "employment_share": ("emp share", "share emp", "share employment", "share of employment", "l"),
    "expenditure": (),
    "real_expenditure": (),
}  # fmt: skip

DEFAULT_SECTORS = {industry: sector for industry, (sector, *_) in _INDUSTRIES.items()}
VARIABLES = tuple(_VARIABLES)
_INDUSTRY_KEYS = {
    name_key(name): industry
    for industry, (_, *names) in _INDUSTRIES.items()
    for name in (industry, *names)
}
_VARIABLE_KEYS = {
    name_key(name): variable
    for variable, names in _VARIABLES.items()
    for name in (variable, *names)
}
_NUMBERED = {"1": "agriculture", "2": "manufacturing", "3": "services"}


def industry_named(name: str) -> str | None:
    """The industry that a label names, or None."""
    return _INDUSTRY_KEYS.get(name_key(name))


def variable_named(name: str) -> str | None:
    """The variable that a label names, or None."""
    key = name_key(name)
    if re.fullmatch(r"vaq\d+", key):
        return "real_value_added"
    variable = _VARIABLE_KEYS.get(key)
    # Elsewhere a unit in brackets is ignored, but this one changes the meaning.
    if variable == "value_added" and re.search(r"(?i)constant|chain|real", name):
        return "real_value_added"
    return variable


def column_meaning(name: str) -> tuple[str, str | None] | None:
    """The industry and, if stated, the variable of a column such as ``emp_services`` or ``S1``."""
    unit = "".join(re.findall(r"[(\[].*", name))
    if industry := industry_named(name):
        stated = re.search(r"(?i)employ|constant|real", unit)
        return industry, stated and ("employment" if stated[0][0] in "eE" else "real_value_added")
    if match := re.fullmatch(r"([slq])([123])", name_key(name)):
        return _NUMBERED[match[2]], variable_named(match[1])
    words = re.findall(r"[^\W_]+", plain(name).removesuffix(unit))
    for cut in range(1, len(words)):
        head, tail = " ".join(words[:cut]), " ".join(words[cut:])
        for industry_part, variable_part in ((head, tail), (tail, head)):
            variable = variable_named(re.sub(r"(?i) (in|of)$", "", variable_part) + unit)
            if (industry := industry_named(industry_part)) and variable:
                return industry, variable
    return None
