"""The loops alone, on plants whose stiffness, backlash, lag and offset are known."""

import math
import random
from itertools import pairwise
from statistics import fmean

import pytest

from soilrig.controllers.loops.estimators.pressure import PressureServo
from soilrig.controllers.loops.estimators.sensing import Sensing
from soilrig.controllers.loops.estimators.step_response import delay_and_lag
from soilrig.controllers.loops.frame_servo import FrameServo
from soilrig.core.quality import Quality

PERIOD = 0.1
SENSING = Sensing(load_error=0.2, travel_error=0.001)


class LoadCell:
    """Late by `delay`, and then follows with a first-order `lag`."""

    def __init__(self, delay=0.0, lag=0.0):
        self._delay, self._lag, self._noise = delay, lag, random.Random(1)
        self._past, self._shown = [0.0] * 21, 0.0

    def read(self, load):
        """After a period in which the true load has gone steadily to this."""
        before = self._past[-1]
        for tenth in range(1, 11):
            self._past.append(before + (load - before) * tenth / 10)
            late = self._past[max(-1 - round(100 * self._delay), -len(self._past))]
            self._shown += (late - self._shown) * -math.expm1(-0.01 / (self._lag or 1e-9))
        return self._shown + self._noise.gauss(0, 0.2)


def timed(delay=0.0, lag=0.0):
    """What a press of 4 N shows of such a load cell."""
    cell = LoadCell(delay, lag)
    times = [PERIOD * scan for scan in range(1, 26)]
    return delay_and_lag(times, [cell.read(4.0) for _ in times], PERIOD, 0.2)


def drive(stiffness, target, scans, cell=None, sensing=SENSING, reach=0.1):
    """A spring behind 10 µm of backlash. Returns the servo and the true loads."""
    noise, servo, cell = random.Random(1), FrameServo(0.0, 0.0, 0.0, sensing), cell or LoadCell()
    motor = platen = 0.0
    loads = []
    for scan in range(scans):
        now, then = target(scan * PERIOD), target((scan + 1) * PERIOD)
        move = max(-reach, min(servo.move_for_load(now, (then - now) / PERIOD, PERIOD), reach))
        servo.moved(move)
        motor += move
        platen = max(motor - 0.005, min(platen, motor + 0.005))
        loads.append(stiffness * platen)
        servo.observe(cell.read(loads[-1]), platen + noise.gauss(0, 0.001), PERIOD)
    return servo, loads


def sine(time):
    return 50 * math.sin(0.2 * math.pi * time)


@pytest.mark.parametrize("stiffness", [150, 1000, 5000])
def test_stiffness_and_backlash_are_learnt(stiffness):
    servo, loads = drive(stiffness, sine, 500)
    assert servo.stiffness == pytest.approx(stiffness, rel=0.2)
    assert servo.slack.backlash == pytest.approx(0.01, abs=0.001 + 0.3 / stiffness)
    errors = [load - sine((scan + 1) * PERIOD) for scan, load in enumerate(loads)][-200:]
    assert math.sqrt(sum(error**2 for error in errors) / 200) < 0.02 * 50


@pytest.mark.parametrize(("delay", "lag"), [(0, 0), (0.23, 0), (0.9, 0), (0, 0.27), (0.3, 0.4)])
def test_a_press_times_the_load_cell_over_a_continuous_range(delay, lag):
    found = timed(delay, lag)
    assert sum(found) == pytest.approx(delay + lag, abs=0.06)
    assert found[1] == pytest.approx(lag, abs=0.1)


@pytest.mark.parametrize(("delay", "lag"), [(0, 0.07), (0, 0.15), (0, 0.4), (0, 0.55), (0.2, 0)])
def test_cycles_keep_their_amplitude_on_a_load_cell_that_has_been_timed(delay, lag):
    sensing = Sensing(0.2, 0.001, *timed(delay, lag))
    _, loads = drive(500, sine, 800, LoadCell(delay, lag), sensing)
    cycles = [loads[start : start + 100] for start in range(300, 800, 100)]
    assert fmean((max(each) - min(each)) / 2 for each in cycles) == pytest.approx(50, rel=0.02)


@pytest.mark.parametrize("stiffness", [20, 4000])
def test_a_step_held_back_by_the_speed_limit_does_not_wind_up(stiffness):
    _, loads = drive(stiffness, lambda time: 100, 600, reach=0.5 / stiffness)
    assert loads[-1] == pytest.approx(100, abs=0.5)
    assert max(loads) < 101


def test_a_load_that_drifts_in_the_backlash_does_not_send_the_ram_into_the_specimen():
    servo, motor, loads = FrameServo(580.0, math.nan, 0.0, SENSING, 10_000.0), 0.0, []
    servo.slack.bear(-1.0)
    for scan in range(300):
        servo.moved(move := servo.move_for_load(630, 0.0, PERIOD))
        motor += move
        loads.append(580 + min(scan, 15) + 10_000 * max(motor - 0.2, 0.0))
        servo.observe(loads[-1], math.nan, PERIOD)
    # The steps through the gap are each worth twice the 35 N that is lacking.
    assert max(loads) < 630 + 70 and loads[-1] == pytest.approx(630, abs=3)


def regulate(lag, step=1e-9, scans=1200):
    """A regulator that settles 3 kPa low, ramped to 200.4 kPa. Gives its true pressures."""
    noise, servo, pressure, pressures = random.Random(2), PressureServo(), 0.0, []
    servo.lagged = 0.0
    for scan in range(scans):
        servo.goal = min(4.0 * scan, 200.4)
        set_point = servo.set_point_for(servo.goal, 0.0, 0.5)
        pressure += (round(set_point / step) * step - 3 - pressure) * -math.expm1(-0.5 / lag)
        servo.observe(pressure + noise.gauss(0, 0.1), set_point, 0.5, Quality(0.1))
        pressures.append(pressure)
    return servo, pressures


@pytest.mark.parametrize("lag", [0.4, 2, 10])
def test_a_regulators_offset_is_trimmed_and_its_lag_learnt(lag):
    servo, pressures = regulate(lag)
    assert pressures[-1] == pytest.approx(200.4, abs=0.2)
    assert max(pressures) < 201.4
    assert servo.lag == pytest.approx(lag, rel=0.2)


def test_a_stuck_transducer_does_not_wind_the_trim_up():
    servo, _ = regulate(2, scans=400)
    for _ in range(2000):
        servo.observe(195.0, servo.set_point_for(servo.goal, 0.0, 0.5), 0.5, Quality(0.1))
    true_pressure = servo.set_point_for(servo.goal, 0.0, 0.5) - 3
    assert 200.4 < true_pressure < 200.4 + 5


def test_a_regulator_with_a_coarse_step_is_not_hunted():
    _, pressures = regulate(0.4, step=1.0, scans=20_000)
    assert sum(abs(b - a) for a, b in pairwise(pressures[5000:])) < 0.01
    assert pressures[-1] == pytest.approx(200.4, abs=0.7)
