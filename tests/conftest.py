import functools
import gc
import json
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from soilrig.app.cli import main
from soilrig.core.results import Reduction
from soilrig.core.vocabulary import declared_result

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


def pytest_collection_modifyitems(items):
    """A long test that came last would keep one worker busy while the others stood idle."""
    items.sort(key=lambda item: not item.get_closest_marker("long"))


def pytest_collection_finish():
    """Or every full collection would walk all the modules and tests that are now loaded."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def shared():
    """Finds third-party reference files, which are kept beside the checkout and not in it."""

    def find(relative):
        if not SHARED.is_dir():
            pytest.skip(f"the reference file ../shared/{relative} is not here")
        assert (SHARED / relative).exists(), f"../shared is here, but without {relative}"
        return SHARED / relative

    return find


@pytest.fixture(scope="session", autouse=True)
def only_declared_results():
    """Fails any test in which a result is given that no `ResultTerm` declares, in that unit."""
    add = Reduction.add

    @functools.wraps(add)
    def checked(self, name, value, unit, *rest, **named):
        term = declared_result(name)
        if term is None or unit not in (term.unit, *term.other_units):
            pytest.fail(f"declare the result {name} [{unit}] in soilrig/core/vocabulary")
        add(self, name, value, unit, *rest, **named)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Reduction, "add", checked)
        yield


@pytest.fixture
def no_intervals(monkeypatch):
    """For tests that look at none: working them out reduces each record some twenty times."""
    for module in ("fitting", "envelope", "uncertainty"):  # the others import it from the last
        monkeypatch.setattr(f"soilrig.reduction.{module}.propagate", lambda *_: None)


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    @property
    def values(self):
        return {name: result["value"] for name, result in self.json["results"].items()}


@pytest.fixture
def soilrig(capsys, tmp_path, monkeypatch):
    """Runs the command line in this process, in an empty directory."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SOILRIG_DB", raising=False)

    def run(*words):
        with pytest.raises(SystemExit) as stop:
            main([str(word) for word in words])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run
