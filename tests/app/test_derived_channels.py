import csv
import re
from pathlib import Path

import openpyxl
import pytest

import soilrig as api
from soilrig.app.running.live import latest_status
from soilrig.app.running.setup import load_setup
from soilrig.app.running.status_document import status_document
from soilrig.core.errors import InputError
from soilrig.storage.database import Database
from soilrig.storage.runs import find_run

DERIVED = {"stress": "axial_load / area [MPa]", "doubled": "2 * stress"}


def plan(until="doubled >= 100 kPa"):
    shear = {"kind": "shear", "drainage": "undrained", "rate": "0.5 %/min", "until": until}
    specimen = {"height": "76 mm", "diameter": "38 mm"}
    return {"name": "own", "specimen": specimen, "derived": DERIVED, "stage": [shear]}


def test_a_channel_ends_a_stage_and_is_shown_live_and_exported_in_its_unit(soilrig):
    settings = {"soil": "stiff-clay", "rig.simulation.apparatus.seating_gap": "0.02 mm"}
    settings["rig.sensor.mid_pore_pressure.instrument"] = "simulator"
    reduction = api.run_plan(plan(), settings=settings)
    table = api.arrays(reduction)
    assert table["stress"] == pytest.approx(table["q"] / 1000, nan_ok=True)
    assert table["q"].max() == pytest.approx(50, abs=1.5)
    assert "derived-doubled" in [figure.name for figure in reduction.figures]
    with Database("soilrig.db") as database:
        run = find_run(database, "own")
        live = status_document(run, latest_status(database, run))
    assert (
        live["derived"] == {"stress": "MPa", "doubled": "kPa"} and live["units"]["stress"] == "MPa"
    )
    assert live["values"]["stress"] == pytest.approx(live["values"]["q"] / 1000)
    soilrig("export", "own", "-o", "us.csv", "--units", "us")
    with Path("us.csv").open(encoding="utf-8") as file:
        row = max(csv.DictReader(file), key=lambda row: float(row["q [psi]"]))
    assert float(row["stress [ksi]"]) == pytest.approx(float(row["q [psi]"]) / 1000)
    soilrig("report", "own", "-o", "own.html")
    for heading in (r"Stress\s*\(MPa\)</th>", r"Mid pore pressure\s*\(kPa\)</th>"):
        assert re.search(heading, Path("own.html").read_text("utf-8").replace("<br>", " "))
    soilrig("export", "own", "-o", "own.xlsx")
    assert "stress [MPa]" in [
        cell.value for cell in openpyxl.load_workbook("own.xlsx")["Reduced"][1]
    ]
    later = api.open_database().reduce("own", **{"derived.wet": "suction * 2"})
    assert "wet = suction * 2 is empty: the test has no suction" in " ".join(later.warnings)


def test_a_condition_on_a_channel_that_the_stage_cannot_work_out_is_refused():
    given = plan("wet > 5 kPa") | {"derived": {"wet": "suction * 2"}}
    with pytest.raises(InputError, match="until names wet, and so suction"):
        load_setup(given)
