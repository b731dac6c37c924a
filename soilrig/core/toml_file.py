"""Reads rig, plan and soil files as editors really save them, and applies `--set`."""

import copy
import logging
import re
import tomllib
import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from soilrig.core.decoding import detect_encoding
from soilrig.core.errors import InputError

Table = dict[str, Any]
LARGEST_FILE = 1_000_000  # bytes
DEEPEST_NESTING = 20
_PASTED_SPACES = str.maketrans({"\xa0": " ", "\u202f": " ", "\u200b": None, "\ufeff": None})


def bundled_directory() -> Path:
    """config/ sits inside the installed package, and beside it in a checkout."""
    package = Path(__file__).resolve().parent.parent
    return package / "config" if (package / "config").is_dir() else package.parent / "config"


def bundled_names(folder: str) -> list[str]:
    return sorted(path.stem for path in (bundled_directory() / folder).glob("*.toml"))


def locate(name: str | Path, folder: str, beside: Path | None = None) -> Path:
    """A path as given, or else a name in `folder` ("plans", "rigs", "soils"), ours or bundled."""
    base = beside.parent if beside else Path()
    file = f"{name}.toml"
    for path in (base / name, base / file, (base.parent if beside else base) / folder / file):
        if path.is_file():
            return path
    if str(name) in bundled_names(folder):
        return bundled_directory() / folder / file
    bundled = ", ".join(bundled_names(folder))
    raise InputError(f"{name}: there is no such file. The bundled {folder} are {bundled}.")


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    if len(content) > LARGEST_FILE:
        raise InputError(f"{path}: is larger than the limit of {LARGEST_FILE:,} bytes.")
    encoding = detect_encoding(content, str(path)) if content else "utf-8"
    text = content.decode(encoding, "replace")
    if "\ufffd" in text or not encoding.startswith("utf"):
        # Only names and notes can be misread: a unit with a wrong letter is refused.
        logging.getLogger(__name__).warning(
            "Warning: %s is not UTF-8 throughout, and is read as %s. If a name looks wrong, save "
            "the file as UTF-8.",
            path,
            encoding,
        )
    text = unicodedata.normalize("NFC", text).translate(_PASTED_SPACES)
    return re.sub(r"\r+\n?", "\n", text).rstrip("\x1a")


def parse_toml(text: str, place: str) -> Table:
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_syntax_error(text, place, str(error))) from None
    except RecursionError:
        table = None
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None
    if table is None or _is_deeper(table, DEEPEST_NESTING):
        raise InputError(f"{place}: is nested deeper than the limit of {DEEPEST_NESTING} levels.")
    return table


def read_toml(path: Path) -> Table:
    return parse_toml(read_text(path), str(path))


def _is_deeper(value: object, levels: int) -> bool:
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return any(levels == 0 or _is_deeper(each, levels - 1) for each in inner)


def _syntax_error(text: str, place: str, message: str) -> str:
    where = re.search(r" \(at line (\d+), column \d+\)", message)
    if not where:
        return f"{place}: is not valid TOML: {message}."
    line = text.split("\n")[int(where[1]) - 1].strip()[:120]
    hint = ""
    if re.search("[“”‘’]", line):
        hint = ' Use straight quotation marks (").'
    elif "\\" in line:
        hint = " Write a Windows path in single quotation marks."
    elif bare := re.match(r"([\w.]+)\s*=\s*([^\"'\[{#]+)", line):
        hint = f' Put the value in quotation marks: {bare[1]} = "{bare[2].strip()}".'
    return f"{place}, line {where[1]}: {message[: where.start()]} in `{line}`.{hint}"


def parse_assignments(assignments: Iterable[str]) -> dict[str, str]:
    """The KEY=VALUE texts of `--set`."""
    pairs = {}
    for assignment in assignments:
        key, equals, value = (part.strip() for part in assignment.partition("="))
        if not key or not equals:
            raise InputError(f'--set {assignment}: write KEY=VALUE, like --set height="76 mm".')
        quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "\"'"
        pairs[key] = value[1:-1] if quoted else value
    return pairs


def with_overrides(table: Mapping[str, Any], overrides: Mapping[str, object]) -> Table:
    """A copy with dotted keys set. Lists count from 1: `stage.3.rate`."""
    result = copy.deepcopy(dict(table))
    for key, value in overrides.items():
        *path, last = key.split(".")
        inner: Any = result
        for part in path:
            slot = _slot(inner, part, key)
            inner = inner[slot] if isinstance(inner, list) else inner.setdefault(slot, {})
        inner[_slot(inner, last, key)] = _as_toml(value, f"--set {key}")
    return result


def _slot(container: object, part: str, key: str) -> Any:
    if isinstance(container, list):
        if not (part.isdecimal() and len(part) < 9 and 1 <= int(part) <= len(container)):
            raise InputError(f"--set {key}: {part} is not a number from 1 to {len(container)}.")
        return int(part) - 1
    if not isinstance(container, dict):
        raise InputError(f"--set {key}: there is no table to hold {part}.")
    return part


def _as_toml(value: object, place: str) -> object:
    if isinstance(value, str) and value.startswith(("[", "{")):
        return parse_toml(f"value = {value}", place)["value"]
    return value
