import json

import pytest

from soilrig.app.running.setup import load_setup
from soilrig.app.simulating.coarseness import too_coarse, too_unsure
from soilrig.core.quality import Quality
from soilrig.core.record import Record
from soilrig.core.results import Reduction

QUICK = ("--set", "stage.1.until=axial_strain >= 5 %")


def test_check_reports_the_travel_and_time_that_the_plan_implies(soilrig, tmp_path):
    report = soilrig("check", "unconfined", "--rig", "triaxial-sim", "--json", *QUICK).json
    travel = report["limits"]["axial_displacement"]
    assert (travel["peak"], travel["limit"]) == pytest.approx((0.5 + 0.05 * 76, 50), abs=0.05)
    assert 300 < report["stages"][0]["duration"] < 450  # 5 % at 1 %/min, and docking
    assert not list(tmp_path.iterdir())


def test_a_stroke_that_only_the_rehearsal_shows_to_be_short_fails_it(soilrig):
    short = ("--set", "rig.limits.axial_displacement=4 mm")
    outcome = soilrig("check", "unconfined", "--rig", "triaxial-sim", "--json", *QUICK, *short)
    assert outcome.status == 3
    assert "axial_displacement reaches 4.3" in json.loads(outcome.out)["failures"][0]


def test_a_real_rig_is_rehearsed_with_no_instrument_there(soilrig):
    outcome = soilrig("check", "unconfined", "--rig", "triaxial-bench", *QUICK)
    assert outcome.status == 0 and "The plan fits the rig" in outcome.out


def test_a_stage_that_never_ends_is_named(soilrig, monkeypatch):
    monkeypatch.setattr("soilrig.app.simulating.rehearsal.MOST_SCANS", 500)
    never = ("--set", "stage.1.until=q > 1 kPa for 1 h")
    outcome = soilrig("check", "uu", "--rig", "triaxial-sim", *never)
    assert outcome.status == 3 and "Stage 1 (confine) had not ended" in outcome.err


def test_instruments_too_coarse_for_a_b_check_are_named_with_what_would_do():
    stages = load_setup("cu", None, {"stage.1.step": "10 kPa"}).stages
    coarse = dict.fromkeys(("cell_pressure", "pore_pressure"), Quality(noise=0.3, step=1.0))
    (warning,) = too_coarse(stages, Record("none", {}), coarse)
    # Four readings, each out by 1/√12 kPa: two standard errors are 0.05 in a step of 23 kPa.
    assert "B of 0.95" in warning and "read to 1 kPa" in warning and "step of 25 kPa" in warning
    assert not too_coarse(load_setup("cu").stages, Record("none", {}), coarse)


def test_a_load_cell_too_noisy_for_a_soft_specimen_is_named(soilrig):
    noisy = ("--set", "rig.sensor.axial_load.noise=5 N")
    for settings, expected in (((), 0), (noisy, 1)):
        report = soilrig(
            "check", "unconfined", "--rig", "triaxial-bench", "--json", *QUICK, *settings
        )
        assert sum("axial_load is too coarse" in w for w in report.json["warnings"]) == expected


def test_a_rig_with_extra_sensors_is_rehearsed(soilrig):
    extra = [
        f"--set=rig.sensor.{name}.instrument=simulator"
        for name in ("mid_pore_pressure", "humidity")
    ]
    ends = "--set=stage.1.until=axial_strain >= 0.2 % and mid_pore_pressure > -50 kPa"
    report = soilrig("check", "unconfined", "--rig", "triaxial-sim", "--json", *extra, ends).json
    assert report["ok"] and report["stages"]
    assert "Nothing simulates humidity, so the twin goes without." in report["warnings"]


def test_a_strength_or_an_angle_that_the_sensors_cannot_settle_is_foretold():
    found = Reduction("rehearsal", "triaxial-undrained")
    found.add("peak_q", 30, "kPa", "", (28, 32))
    found.add("friction_angle", 30, "deg", "")
    found.add("failure_q", 15, "kPa", "")
    found.add("failure_p_effective", 12.5, "kPa", "")
    strength, angle = too_unsure(found, {"pore_pressure": Quality(step=1.0)})
    assert "unsure by 2 kPa" in strength
    # Twice 1/√12 kPa, over an s' of 15 kPa, times tan 30°.
    assert "unsure by 1.3°" in angle
    found.add("peak_q", 300, "kPa", "", (298, 302))
    assert not too_unsure(found, {"pore_pressure": Quality(0.1, 0.05)})
