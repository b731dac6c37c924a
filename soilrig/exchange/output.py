"""What every export shares: its units, and a file that is written whole or not at all."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from soilrig.core.errors import InputError
from soilrig.core.events import Event
from soilrig.core.record import Column, Record
from soilrig.core.results import Reduction
from soilrig.core.units import dimension_of
from soilrig.core.vocabulary import unit_of

SYSTEMS = ("si", "us")
_US_BY_UNIT = {"m": "ft", "MPa": "ksi", "m/s": "ft/day", "cm/s": "ft/day"}
_US_BY_DIMENSION = {
    "length": "in",
    "area": "in2",
    "volume": "in3",
    "mass": "lb",
    "force": "lbf",
    "pressure": "psi",
    "temperature": "degF",
    "speed": "in/min",
    "pressure rate": "psi/min",
    "load rate": "lbf/min",
    "flow": "in3/min",
    "coefficient of consolidation": "ft2/day",
    "stiffness": "lbf/in",
    "compliance": "in/lbf",
    "compressibility": "1/psi",
    "volume per pressure": "in3/psi",
    "density": "lb/ft3",
    "unit weight": "pcf",
}


@dataclass(frozen=True)
class TableInBlocks:
    """A reduced table that is fetched a block of rows at a time."""

    name: str
    columns: Sequence[str]
    length: int
    blocks: Iterable[Mapping[str, Column]]
    units: Mapping[str, str] = field(default_factory=dict)  # of derived channels

    @classmethod
    def of(
        cls, name: str, table: Mapping[str, Column], units: Mapping[str, str] | None = None
    ) -> "TableInBlocks":
        length = max(map(len, table.values()), default=0)
        return cls(name, list(table), length, [table], units or {})


@dataclass(frozen=True)
class Exported:
    """A test on its way to a file. `status` and `remarks` are in a client's words."""

    record: Record
    reduction: Reduction
    events: Sequence[Event] = ()
    status: str = "Draft"
    remarks: Sequence[str] = ()
    in_blocks: tuple[TableInBlocks, TableInBlocks] | None = None
    """All the readings and the whole table, where `record` is thinned."""


def unit_in(system: str, unit: str) -> str:
    if system == "si":
        return unit
    return _US_BY_UNIT.get(unit) or _US_BY_DIMENSION.get(dimension_of(unit).name, unit)


def column_unit(system: str, name: str, derived: Mapping[str, str] | None = None) -> str:
    """`derived` has the units of derived channels. A temperature among them may be a difference,
    which has another zero in degF, so it stays as it is."""
    own = derived.get(name) if derived else None
    return own if own == "degC" else unit_in(system, own or unit_of(name))


def check_target(path: Path, suffixes: Sequence[str], inputs: Iterable[str]) -> str:
    """The suffix, once it is known that the file can be written and destroys no input."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}.")
    if not path.parent.is_dir() or path.is_dir():
        raise InputError(f"{path}: a file cannot be written there; check the folder.")
    for source in inputs:
        same = False
        with suppress(OSError, ValueError):
            same = path.samefile(source)
        if same:
            raise InputError(
                f"{path}: is being read, and would be overwritten. Choose another name."
            )
    return path.suffix.lower()


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """A path to write to, which takes the place of `path` only if all goes well."""
    draft = path.with_name(f".{os.getpid()}-{path.name[-100:]}")
    try:
        yield draft
        draft.replace(path)
    except OSError as error:
        hint = " Is it open in another program?" if isinstance(error, PermissionError) else ""
        raise InputError(f"{path}: cannot be written: {error.strerror}.{hint}") from None
    finally:
        with suppress(OSError):
            draft.unlink()
