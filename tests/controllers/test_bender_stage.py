"""Bender elements through a test, against the true stiffness of an elastic solid."""

from dataclasses import replace

import numpy as np
import pytest

from soilrig.controllers.guard import Fault
from soilrig.core.errors import InputError
from soilrig.core.pulses import Pulse
from soilrig.drivers.roles import InstrumentError
from soilrig.exchange.records.stored import load_run
from soilrig.reduction.kinds import reduce_record
from soilrig.simulators.bender import BenderElements
from tests.client_job import pages_of
from tests.rehearsal import resume, stop
from tests.thermal_runs import plan, scripted
from tests.triaxial_runs import CONSOLIDATE, SOLID

SOIL = SOLID | {"youngs_modulus": "100 MPa", "strength": "400 kPa"}
MODULUS, DENSITY = 100e3 / 2.5, (2.65 + 0.8) / 1.8e3  # E / 2(1 + ν); saturated
BENDER = {"kind": "bender"}
ONE_SHOT = BENDER | {"frequency": "10 kHz"}


def benders(*stages, **settings):
    return plan(*stages, **{"rig": "bender-sim", "soil": SOIL} | settings)


def stored(db):
    return load_run(str(db), "1")


@pytest.fixture(scope="module")
def sheared(tmp_path_factory):
    """The solid keeps its modulus while it is shortened by a tenth."""
    db = tmp_path_factory.mktemp("benders") / "runs.db"
    shear = {"kind": "shear", "drainage": "drained", "rate": "5 %/min"}
    stages = CONSOLIDATE, BENDER, shear | {"until": "axial_strain >= 10 %"}, ONE_SHOT
    run = scripted(benders(*stages), db=db)
    assert run.state == "complete" and not run.texts("hold")
    return run, stored(db)


def test_gmax_is_within_three_per_cent_of_the_truth_at_the_present_length(sheared):
    run, record = sheared
    reduced = reduce_record(record)
    found = reduced.summaries["bender"]
    assert list(found["stage"]) == [2, 4]
    assert found["small_strain_shear_modulus"] == pytest.approx(MODULUS, rel=0.03)
    assert found["travel_length"][1] == pytest.approx(
        run.true("height", "bender")[-1] - 6, abs=0.05
    )
    assert found["bulk_density"] == pytest.approx(DENSITY, rel=0.005)
    assert reduced.summaries["shots"]["wavelengths"][:3] == pytest.approx([3.5, 5, 7], rel=0.15)
    low, high = reduced.results["small_strain_shear_modulus"].interval
    assert low < MODULUS / 1000 < high
    assert {"gmax", "bender-traces"} <= {figure.name for figure in reduced.figures}


def test_the_certificate_states_gmax_at_each_occurrence(sheared, soilrig, no_intervals):
    soilrig("certificate", "1", "--db", sheared[0].session.database.label, "-o", "c.pdf")
    listed = " ".join(pages_of("c.pdf")).split("Gmax (MPa)")[1].split()
    assert [float(each) for each in listed[7:16:8]] == pytest.approx([MODULUS / 1000] * 2, rel=0.03)


def test_what_was_announced_live_is_what_the_stored_traces_give(sheared):
    run, record = sheared
    live = [float(text.split()[2]) for text in run.texts("info") if text.startswith("Gmax")]
    final = reduce_record(record).summaries["bender"]["small_strain_shear_modulus"] / 1000
    assert live == pytest.approx(final, abs=0.06)


def test_a_corrected_protrusion_corrects_gmax(sheared):
    _, record = sheared
    first, longer = (
        reduce_record(replace(record, facts=record.facts | {"bender_protrusion": reach}))
        for reach in (3.0, 1.0)
    )
    length = first.summaries["bender"]["travel_length"][-1]
    ratio = longer.value("small_strain_shear_modulus") / first.value("small_strain_shear_modulus")
    assert ratio == pytest.approx((1 + 4 / length) ** 2)


def test_a_failed_specimen_keeps_its_height_through_the_shots(sheared):
    run, _ = sheared
    assert np.ptp(run.true("height", "bender")[-3:]) < 1e-3


def test_a_recurring_stage_resumes_with_no_occurrence_lost_or_doubled(tmp_path):
    db, stage = tmp_path / "runs.db", ONE_SHOT | {"every": "10 min", "until": "time >= 25 min"}
    # Ten scans into the first occurrence's phase it is waiting; two into the next, it is shooting.
    first = scripted(benders(stage), ("bender", 10, lambda _: None), ("bender", 2, stop), db=db)
    assert first.state == "interrupted"
    assert resume(str(db)).state == "complete"
    bursts = [burst for burst in stored(db).bursts if burst.name == "bender"]
    assert [burst.facts["occurrence"] for burst in bursts] == [1, 2, 3]
    assert np.diff([burst.time for burst in bursts]) == pytest.approx(600, abs=10)


def test_a_low_frequency_is_warned_of_as_near_field(tmp_path):
    run = scripted(benders(BENDER | {"frequency": "3 kHz"}), db=tmp_path / "runs.db")
    (warning,) = [w for w in reduce_record(stored(tmp_path / "runs.db")).warnings if "Near" in w]
    assert warning.startswith("Bender elements in stage 1: Near field: the path is only 1.")
    assert any("Near field" in text for text in run.texts("info"))


def test_a_dead_receiver_gives_a_warning_and_no_number(tmp_path):
    deaf = {"simulation.bender.noise": "1000", "simulation.bender.cross_talk": "0"}
    run = scripted(benders(BENDER, changes=deaf), db=tmp_path / "runs.db")
    assert run.state == "complete" and "No shear wave" in run.texts("warning")[0]
    assert "small_strain_shear_modulus" in reduce_record(stored(tmp_path / "runs.db")).absent


@pytest.mark.parametrize(("failures", "holds"), [(2, False), (3, True)])
def test_instruments_that_fail_three_times_hold_the_run(monkeypatch, failures, holds):
    fire, left = BenderElements.fire, [failures]

    async def failing(elements, pulse):
        if left[0]:
            left[0] -= 1
            raise InstrumentError("The oscilloscope saw no pulse.")
        return await fire(elements, pulse)

    monkeypatch.setattr(BenderElements, "fire", failing)
    run = scripted(benders(ONE_SHOT))
    assert any("saw no pulse" in text for text in run.texts("hold")) == holds


def test_the_guard_refuses_more_volts_than_the_elements_can_stand(sheared):
    with pytest.raises(Fault, match=r"10\.5 V, outside the rig's 0 to 10 V"):
        sheared[0].session.run.guard.fire("bender", Pulse(1e4, 10.5, 1e-3), print)


@pytest.mark.parametrize(
    ("stage", "settings", "reason"),
    [
        (BENDER, {"rig": "triaxial-sim"}, r"needs \[actuator.bender\]"),
        (BENDER, {"rig": "suction-sim"}, 'is for the apparatus "triaxial"'),
        (BENDER | {"amplitude": "20 V"}, {}, "past the limit of 10 V"),
        (BENDER | {"every": "1 h"}, {}, "every and until go together"),
        (BENDER, {"conditions": {"bender_protrusion": "40 mm"}}, "leave no path"),
    ],
)
def test_what_a_rig_cannot_do_is_refused_with_the_reason(stage, settings, reason):
    with pytest.raises(InputError, match=reason):
        benders(stage, **settings)
