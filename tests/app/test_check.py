import json

import pytest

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
