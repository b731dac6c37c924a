"""Gives a table's columns their names, units and signs, and so makes it a record."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from soilrig.core.errors import InputError, suggest
from soilrig.core.record import Column, Record
from soilrig.core.units import to_internal
from soilrig.exchange.read import hints
from soilrig.exchange.read.conversion import NamedField, converted, from_stamps, serial_dates
from soilrig.exchange.read.header_facts import header_facts
from soilrig.exchange.read.lacking_units import lacks_unit, require_units
from soilrig.exchange.read.mapping import IGNORE, SPECIMEN, FileMap
from soilrig.exchange.read.meanings import meanings as meanings
from soilrig.exchange.read.table import Table
from soilrig.exchange.read.titles import is_unit, key_of

_INESSENTIAL = ("temperature", "stage", "stress_ratio", "area", "cycle")
# In a curve of q these follow from the other columns, and so need no unit of their own.
_DERIVED = ("t", "s_effective", "radial_strain", "shear_strain", "axial_effective_stress")
_FOLLOWS_FROM = {"p": "cell_pressure", "p_effective": "radial_effective_stress"}


def to_record(
    table: Table, mapping: FileMap, name: str, described: Mapping[str, str] | None = None
) -> Record:
    """The table's arrays are converted in place, so a table makes one record only."""
    warnings, notes = list(table.warnings), list(table.assumptions)
    readings = [each for each in meanings(table, mapping, described) if each.name != SPECIMEN]
    readings = [serial_dates(each, notes) for each in readings]
    stamps = [each for each in readings if each.name == "time" and each.field.values is None]
    readings = _usable([each for each in readings if not any(each is s for s in stamps)], warnings)
    if stamps:
        readings = [each for each in readings if each.name != "time" or each.unit]
    readings = _without_derived(_one_of_each(readings, table.place, notes), notes)
    require_units(readings, table.place)
    columns = {each.name: converted(each, table, mapping, warnings, notes) for each in readings}
    table.read_as.update({r.field.position: (r.name, r.unit, r.sign) for r in (*readings, *stamps)})
    if stamps and "time" not in columns:
        columns = {"time": from_stamps(stamps, table, mapping, notes), **columns}
    for zeroed in filter(None, map(str.strip, (mapping.zero or "").split(","))):
        if zeroed not in columns:
            raise InputError(f"{table.place}: --map zero={zeroed}: {suggest(zeroed, columns)}")
        columns[zeroed] -= columns[zeroed][np.isfinite(columns[zeroed]).argmax()]
        notes.append(f"{zeroed} is counted from its first reading.")
    if described is None:
        renamed = [r for r in readings if r.field.title != r.name]
        if renamed:
            pairs = (f'"{r.field.label}" as {r.name} [{r.unit or "-"}]' for r in renamed)
            notes.append(f"Columns are read: {', '.join(pairs)}.")
        used = {each.field.position for each in (*meanings(table, mapping), *stamps)}
        unused = [f for f in table.fields if f.position not in used and not f.is_empty]
        unused = [f for f in unused if f.meant != IGNORE]
        unused = [f for f in unused if mapping.key_for(f.heading, f.position) is None]
        if unused:
            missed, note = hints.of_unused(unused, columns)
            warnings += missed
            notes.append(note)
    warnings += _gaps(columns, table, mapping)
    facts, doubts = header_facts([*table.preamble, *table.margin])
    if numbers := [f"{n} = {facts.describe(n)}" for n in facts if not isinstance(facts[n], str)]:
        notes.append(f"From the file's heading: {', '.join(numbers)}.")
    warnings += doubts
    return Record(name, columns, facts, None, (), tuple(warnings), tuple(notes), table.lines)


def _gaps(columns: Mapping[str, Column], table: Table, mapping: FileMap) -> list[str]:
    empty = [f.label for f in table.fields if f.is_empty and f.title and mapping.knows(f.heading)]
    gaps = [f'The column "{label}" has no readings.' for label in empty[:20]]
    for name, values in columns.items():
        if name != "stage" and (lacking := np.isnan(values)).any():
            first = table.lines[lacking.argmax()]
            gaps.append(f"{name} has no reading in {lacking.sum()} row(s), first at line {first}.")
    return gaps


def _usable(readings: list[NamedField], warnings: list[str]) -> list[NamedField]:
    """A column that few results need is left out if it is unclear, rather than stop the rest."""
    usable: list[NamedField] = []
    for each in readings:
        values = each.field.values
        is_unclear = lacks_unit(each) and not each.mapped
        if (
            is_unclear
            and values is not None
            and len(values) > 4
            and not np.nan_to_num(values).any()
        ):
            warnings.append(f'"{each.field.label}" is left out: it has no unit, and is all zeros.')
            continue
        if each.name in _INESSENTIAL and not each.mapped:
            if each.name == "stage" and each.field.texts is not None:
                changes = each.field.texts[1:] != each.field.texts[:-1]
                changes &= each.field.texts[1:] != ""
                numbers = np.concatenate(([1.0], 1.0 + np.cumsum(changes)))
                each = replace(each, field=replace(each.field, values=numbers))
            unclear = lacks_unit(each) or (each.unit and not is_unit(each.unit))
            twice = any(other.name == each.name for other in usable)
            if unclear or twice or each.field.values is None:
                warnings.append(
                    f'"{each.field.label}" is left out: its unit or meaning is unclear.'
                )
                continue
        usable.append(each)
    return usable


def _without_derived(readings: list[NamedField], notes: list[str]) -> list[NamedField]:
    stated = {each.name for each in readings if each.unit}
    if "q" not in stated:
        return readings
    spare = [
        each
        for each in readings
        if lacks_unit(each) and (each.name in _DERIVED or _FOLLOWS_FROM.get(each.name) in stated)
    ]
    if spare:
        labels = ", ".join(f'"{each.field.label}"' for each in spare)
        notes.append(f"{labels}: no unit is given, so these are worked out from the others.")
    return [each for each in readings if not any(each is other for other in spare)]


def _one_of_each(readings: list[NamedField], place: str, notes: list[str]) -> list[NamedField]:
    """Of columns that could be the same thing, the best; if they differ and none is, a question."""

    def rank(each: NamedField) -> tuple[bool, ...]:
        values = each.field.values
        alive = values is not None and bool(np.nan_to_num(values).any())
        words = key_of(each.field.title)
        return each.mapped, alive, bool(each.unit), words == key_of(each.name)

    chosen = []
    for name in dict.fromkeys(each.name for each in readings):
        rivals = [each for each in readings if each.name == name]
        best, *others = sorted(rivals, key=rank, reverse=True) if rivals[1:] else rivals
        equals = [each for each in others if name != "time" and rank(each) == rank(best)]
        if differing := [each.field for each in equals if not _agree(best, each, place)]:
            labels = [each.field.label for each in rivals]
            headings = [f'"{each.heading or each.label}"' for each in (best.field, *differing)]
            options = " ".join(
                f'--map "{each.position if labels.count(each.label) > 1 else each.label}=ignore"'
                for each in differing[:20]
            )
            raise InputError(
                f"{place}: each of {', '.join(headings[:20])} could be {name}, and they differ. "
                f"Leave out all but one. This keeps the first: {options}"
            )
        if others:
            headings = [f'"{each.field.heading or each.field.label}"' for each in (best, *others)]
            notes.append(f"{headings[0]} is used as {name}, and not {', '.join(headings[1:20])}.")
        chosen.append(best)
    return chosen


def _agree(first: NamedField, second: NamedField, place: str) -> bool:
    """Whether they are the same readings, perhaps in two units."""
    a, b = first.field.numbers(place), second.field.numbers(place)
    if first.unit and second.unit and first.unit != second.unit:
        with suppress(InputError):
            a, b = to_internal(a, first.unit), to_internal(b, second.unit)
            return bool(np.nanmax(np.abs(a - b), initial=0) <= 0.005 * np.nanmax(np.abs(a)))
    return np.array_equal(a, b, equal_nan=True)
