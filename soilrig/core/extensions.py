"""Loads extensions, and keeps account of which of them a run rests on.

One is found by the entry point group `soilrig.extensions`, or in a Python file named with
--extension. No plan, database or upload can make code load.
"""

import hashlib
import importlib.util
import logging
import os
import sys
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import lru_cache
from importlib.metadata import EntryPoints, entry_points
from pathlib import Path
from typing import Any

from soilrig.core.errors import InputError

FILES_VARIABLE = "SOILRIG_EXTENSIONS"  # so that the runs which a server starts have them too
DRIVERS_GROUP = "soilrig.drivers"  # for a package that adds nothing but drivers
_GROUP = "soilrig.extensions"


@dataclass(frozen=True)
class Loaded:
    """An extension that is loaded.

    `parts` are in words, such as "stage ring-shear" or "test ring-shear".
    """

    name: str
    version: str
    parts: frozenset[str]


_loaded: dict[str, Loaded | None] = {}  # by where each came from; None if it failed


def advertised(group: str) -> EntryPoints:
    """The installed packages' entry points in a group."""
    return _advertised(group, tuple(sys.path))


@lru_cache(maxsize=8)  # finding them reads a file of every installed package
def _advertised(group: str, _searched: tuple[str, ...]) -> EntryPoints:
    return entry_points(group=group)


def load_extensions(files: Collection[str | Path] = ()) -> None:
    """Those installed, those of `files`, and those named before. Each is loaded once."""
    for entry in advertised(_GROUP):
        if entry.value not in _loaded:
            _loaded[entry.value] = None
            try:
                version = entry.dist.version if entry.dist else ""
                _loaded[entry.value] = entry.load().install(version)
            except Exception as error:  # a broken package must not keep other runs from resuming
                text = f"The extension {entry.name} cannot be loaded: {error!r}."
                logging.getLogger(__name__).warning(text)
    earlier = filter(None, os.environ.get(FILES_VARIABLE, "").split(os.pathsep))
    paths = list(dict.fromkeys(str(Path(file).resolve()) for file in (*earlier, *files)))
    for path in paths:
        if path not in _loaded:
            _loaded[path] = _load_file(Path(path))
    if paths:
        os.environ[FILES_VARIABLE] = os.pathsep.join(paths)


def _load_file(path: Path) -> Loaded:
    if path.suffix != ".py" or not path.is_file():
        raise InputError(f"--extension {path}: there is no such Python file.")
    digest = hashlib.sha256(path.read_bytes()).hexdigest()[:12]
    spec = importlib.util.spec_from_file_location(f"soilrig_extension_{digest}", path)
    assert spec and spec.loader
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
        loaded: Loaded = module.EXTENSION.install(f"file {digest}")
    except Exception as error:
        raise InputError(
            f"--extension {path}: cannot be loaded: {error!r}. It must set EXTENSION to a "
            "soilrig.extend.Extension; --debug shows the traceback."
        ) from error
    return loaded


def _present() -> list[Loaded]:
    drivers = [
        Loaded(entry.dist.name, entry.dist.version, frozenset([f"driver {entry.name}"]))
        for entry in advertised(DRIVERS_GROUP)
        if entry.dist
    ]
    return [*filter(None, _loaded.values()), *drivers]


def used_by(
    test: str | None, names: Collection[str], setup: Mapping[str, Any]
) -> list[dict[str, Any]]:
    """What a new run stores of the extensions that it uses. `names` are its channels and facts."""
    plan, rig, soil = (setup.get(role, {}) for role in ("plan", "rig", "soil"))
    wanted = {
        *(f"test {test}", f"apparatus {rig.get('apparatus')}", f"soil {soil.get('model')}"),
        *(f"stage {stage.get('kind')}" for stage in plan.get("stage", ())),
        *(f"driver {each.get('driver')}" for each in rig.get("instrument", {}).values()),
        *(f"name {name}" for name in names),
    }
    return [
        {"name": each.name, "version": each.version, "parts": sorted(parts)}
        for each in _present()
        if (parts := each.parts & wanted)
    ]


def require_extensions(run: str, setup: Mapping[str, Any], *needs: str) -> list[str]:
    """Refuses a stored run whose missing extension gave a part of the sorts in `needs`.

    Gives a warning for each extension that reduces it and is not at the version that it used.
    """
    warnings = []
    for used in setup.get("extensions", ()):
        if not (parts := [part for part in used["parts"] if part.startswith(needs or "")]):
            continue
        now = next((each for each in _present() if each.parts.issuperset(parts)), None)
        named = f'"{run}" used the extension {used["name"]} ({used["version"]})'
        if now is None:
            raise InputError(
                f"{named} for its {', '.join(parts)}, and that is not loaded. Install its package, "
                "or name its file with --extension."
            )
        if now.version != used["version"]:
            warnings.append(f"{named}, which is now at {now.version}.")
    return warnings
