"""The AGS4 standard dictionary: headings, units, types and codes."""

import csv
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

EDITION = "4.1.1"
_FILE = Path(__file__).parent / "standard" / f"Standard_dictionary_v{EDITION.replace('.', '_')}.ags"


@dataclass(frozen=True)
class Heading:
    """One heading of an AGS4 group."""

    name: str
    is_key: bool
    type: str
    unit: str


@dataclass(frozen=True)
class Dictionary:
    """The groups, codes, units and types that AGS4 defines."""

    groups: Mapping[str, list[Heading]]  # in the order that a file must keep
    codes: Mapping[tuple[str, str], str]  # by heading and code
    units: Mapping[str, str]
    types: Mapping[str, str]


@cache
def standard_dictionary() -> Dictionary:
    tables: dict[str, list[dict[str, str]]] = {}
    with _FILE.open(encoding="utf-8", errors="replace", newline="") as file:
        for kind, *cells in filter(None, csv.reader(file)):
            if kind == "GROUP":
                rows = tables.setdefault(cells[0], [])
            elif kind == "HEADING":
                headings = cells
            elif kind == "DATA":
                rows.append(dict(zip(headings, cells, strict=False)))
    groups: dict[str, list[Heading]] = {}
    for row in tables["DICT"]:
        if row["DICT_TYPE"] == "HEADING":
            is_key = "KEY" in row["DICT_STAT"]
            heading = Heading(row["DICT_HDNG"], is_key, row["DICT_DTYP"], row["DICT_UNIT"])
            groups.setdefault(row["DICT_GRP"], []).append(heading)
    return Dictionary(
        groups,
        {(row["ABBR_HDNG"], row["ABBR_CODE"]): row["ABBR_DESC"] for row in tables["ABBR"]},
        {row["UNIT_UNIT"]: row["UNIT_DESC"] for row in tables["UNIT"]},
        {row["TYPE_TYPE"]: row["TYPE_DESC"] for row in tables["TYPE"]},
    )
