"""Frames whose rams stick and whose readings are late, judged by the simulator's true state."""

import math
import random

import numpy as np
import pytest

from soilrig.controllers.apparatus.triaxial.cell import PoreOffset
from soilrig.controllers.loops.estimators.sensing import Sensing
from soilrig.controllers.loops.frame import FrameLoop
from soilrig.controllers.loops.frame_servo import FrameServo
from soilrig.core.errors import InputError
from tests.triaxial_runs import CONSOLIDATE, SOLID, perform, set_up

PERIOD = 0.1
SENSING = Sensing(load_error=0.2, travel_error=0.001)
STICKS = {
    "simulation.mechanics.stick_slip": "10 N",
    "simulation.apparatus.frame_stiffness": "2 kN/mm",
    "conditions.frame_stiffness": "2 kN/mm",
}
STIFF = SOLID | {"youngs_modulus": "200 MPa"}
LOW = CONSOLIDATE | {"effective_stress": "40 kPa"}  # as the solid starts, so it is soon over


@pytest.mark.parametrize("rise", [0.2, 0.8])
def test_a_ram_that_moves_in_jumps_follows_a_ramp_as_closely_as_they_allow(rise):
    noise, servo, motor, errors = random.Random(2), FrameServo(0.0, 0.0, 0.0, SENSING), 0.0, []
    for scan in range(800):
        servo.moved(move := servo.move_for_load(rise * scan, rise / PERIOD, PERIOD))
        motor += move
        ram = 0.005 * math.floor(motor / 0.005)
        servo.observe(1000 * ram + noise.gauss(0, 0.2), ram, PERIOD)
        errors.append(1000 * ram - rise * (scan + 1))
    rounding = 5 / math.sqrt(12)  # of jumps of 5 N
    assert np.std(errors[200:]) < 1.15 * rounding
    assert servo.scatter == pytest.approx(rounding, rel=0.35)


def test_a_reversal_after_plastic_loading_does_not_shed_the_load():
    noise, servo = random.Random(1), FrameServo(0.0, math.nan, 0.0, SENSING, stiffest=60.0)
    motor, furthest, loads = 0.0, 0.0, []
    for scan in range(700):
        target, rate = (scan, 10.0) if scan < 600 else (590, 0.0)
        servo.moved(move := servo.move_for_load(target, rate, PERIOD))
        furthest = max(furthest, motor := motor + move)
        loads.append(60 * furthest - 1500 * (furthest - motor))
        servo.observe(loads[-1] + noise.gauss(0, 0.2), math.nan, PERIOD)
    assert min(loads[600:]) > 589 and loads[-1] == pytest.approx(590, abs=0.5)


def test_a_late_dial_does_not_set_a_held_position_swinging():
    servo, tops = FrameServo(0.0, 0.0, 1e-4, SENSING._replace(travel_age=1.8)), [0.0] * 30
    servo.slack.bear(1.0)
    for scan in range(300):
        servo.moved(move := servo.move_for_position(0.2, 0.0, PERIOD))
        tops.append(tops[-1] + move)
        servo.observe(10 * tops[-1], tops[-11 - scan % 18], PERIOD)
    assert max(tops) < 0.25 and np.array(tops[-100:]) == pytest.approx(0.2, abs=0.02)


def test_a_ramp_goes_on_when_the_ram_slips_past_it():
    leg = {"kind": "stress-path", "drainage": "undrained", "rate": "60 kPa/min"}
    run = perform(LOW, leg | {"q": "40 kPa"}, leg | {"q": "0 kPa"}, soil=STIFF, changes=STICKS)
    assert np.ptp(run.read("time", "shear")) < 2 * 80
    jump = 10 / 2000 / (1 / 2000 + 76 / 200 / 1134) / 1.134  # of q, by the two springs in series
    assert run.true("q")[-1] == pytest.approx(0, abs=jump)


def test_a_ramp_that_the_frame_does_not_follow_holds_the_run(monkeypatch):
    monkeypatch.setattr("soilrig.controllers.apparatus.triaxial.path._MOST_WAITED", 50)
    hold = FrameLoop.hold_load
    monkeypatch.setattr(FrameLoop, "hold_load", lambda me, load, *rest: hold(me, 0.0, rest[0]))
    with pytest.raises(AssertionError, match="so the ramp cannot go on"):
        perform({"kind": "stress-path", "drainage": "undrained", "q": "20 kPa"})


def test_a_history_is_followed_through_the_friction_that_an_external_cell_feels():
    external = {
        "conditions.load_cell": "external",
        "conditions.ram_area": "200 mm2",
        "conditions.ram_friction": "2 N",
        "simulation.mechanics.stick_slip": "4 N",
        "simulation.apparatus.ram_friction": "0 N",
        "simulation.sensor.axial_load.offset": "8 N",
    }
    times, loads = [0, 20, 60, 100, 120], [0, 15, -15, 15, 0]
    table = {"time": [f"{each} s" for each in times], "q": [f"{each} kPa" for each in loads]}
    stage = {"kind": "time-history", "drainage": "undrained"} | table
    run = perform(LOW, stage, soil=STIFF, changes=external)
    time = run.read("time", "history")
    pace = next(each for each in run.phases if each.name == "history").settings["pace"]
    errors = run.true("q", "history") - np.interp(pace * (time - time[0]), times, loads)
    assert errors.std() < 1.0  # the drag of one reading is unsure by 1 kPa


def test_a_docked_sand_is_not_pulled_as_it_drains_again():
    shear = {"kind": "stress-path", "drainage": "undrained", "q": "60 kPa", "rate": "600 kPa/min"}
    run = perform(LOW, shear, CONSOLIDATE | {"effective_stress": "60 kPa"}, soil=SOLID)
    draining = [phase.stage == 3 and phase.name != "shed" for phase in run.phases]
    assert run.true("q")[draining] == pytest.approx(0, abs=1.5)
    assert run.true("p_effective")[-1] == pytest.approx(60, abs=0.5)


def test_a_net_stress_below_the_back_pressure_is_refused():
    saturate = {"kind": "saturate", "until": "back_pressure >= 200 kPa"}
    compress = {"kind": "undrained-compression", "step": "15 kPa"}
    with pytest.raises(InputError, match="below the back pressure of 200 kPa"):
        set_up(saturate, compress, LOW)


def test_a_ring_is_loaded_by_a_cell_whose_noise_wanders_slowly():
    load = "simulation.sensor.axial_load."
    wanders = {load + "noise": "5 N", load + "correlated_share": 1, load + "delay": "0.4 s"}
    seat, step = {"kind": "seat", "stress": "10 kPa"}, {"kind": "increments", "stress": "100 kPa"}
    run = perform(
        seat, step | {"until": "time >= 1 h"}, soil="kaolin", rig="oedometer-sim", changes=wanders
    )
    stress = run.true("vertical_stress", "increment")
    assert len(stress) < 1000  # a loop that took the wander for the soil would scan every second
    assert stress[len(stress) // 2 :] == pytest.approx(100, abs=4 * 5 / 1.134)


def test_a_consolidation_corrects_a_wrong_offset_of_the_pore_pressure(monkeypatch):
    wrong = PoreOffset(0.0)
    monkeypatch.setattr("soilrig.controllers.apparatus.triaxial.cell.PoreOffset", lambda: wrong)
    off = {"simulation.sensor.pore_pressure.offset": "3.5 kPa"}
    perform(CONSOLIDATE | {"effective_stress": "60 kPa"}, changes=off)
    assert wrong.offset == pytest.approx(3.5, abs=0.3)
