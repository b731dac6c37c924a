"""Commands and readings put straight to the guard. Expected values are the rig's own limits."""

import math
import random
from itertools import accumulate

import pytest
from hypothesis import given
from hypothesis import strategies as st

from soilrig.acquisition.quality import Qualities
from soilrig.app.running.setup import load_rig
from soilrig.controllers.guard import Fault, Guard
from soilrig.controllers.guard.sensors import MISSING_SCANS, STUCK_READINGS, SensorWatch
from soilrig.core.scan import Flag, RawScan


class Sent(list):
    def __getattr__(self, verb):
        return lambda *arguments: self.append((verb, *arguments))

    def failures(self):
        return {}


RIG = load_rig(
    "triaxial-sim",
    {"scan.period": "0.5 s", "limits.load_rate": "100 N/s", "sensor.axial_load.noise": "0.2 N"},
)[0]


def guarded(**found):
    guard = Guard(RIG, Sent())
    guard.adopt(dict.fromkeys([*RIG.sensor, "time"], 0.0) | found, {})
    return guard


def scan(guard, time, **values):
    readings = guard.readings | values | {"time": time}
    return guard.check(RawScan(time, [readings[name] for name in RIG.sensor]), readings)


def test_taking_over_sends_nothing():
    guard = guarded(cell_pressure=300.0, back_pressure=200.0)
    assert guard.outputs == []
    assert guard.targets["cell_pressure"] == 300


@pytest.mark.parametrize(
    "pressures",
    [
        {"cell_pressure": 2001},
        {"back_pressure": -1},
        {"back_pressure": 302},
        {"cell_pressure": 198},
        {"cell_pressure": math.nan},
    ],
)
def test_a_pressure_past_a_limit_or_across_the_membrane_is_refused(pressures):
    guard = guarded(cell_pressure=300.0, back_pressure=200.0)
    with pytest.raises(Fault):
        guard.set_pressures(pressures)
    guard.slew()
    assert guard.outputs == []


def test_a_step_is_spread_along_a_straight_line_at_the_limit_of_rate():
    guard = guarded()
    guard.set_pressures({"cell_pressure": 20.0, "back_pressure": 10.0})
    path = []
    while guard.slewing:
        guard.slew()
        path += [guard.sent["cell_pressure"], guard.sent["back_pressure"]]
    assert path == pytest.approx([5, 2.5, 10, 5, 15, 7.5, 20, 10])


@given(st.lists(st.tuples(st.floats(-5, 5), st.floats(1e-4, 9), st.floats(0, 2)), max_size=30))
def test_no_series_of_moves_leaves_more_than_one_bounded_move_to_go(moves):
    guard, left, speed, now = guarded(), 0.0, 0.0, 0.0
    for distance, wanted_speed, wait in moves:
        if guard.move("frame", distance, wanted_speed):
            _, _, granted, speed = guard.outputs[-1]
            left += granted
        assert abs(left) <= RIG.limits.longest_move + 1e-9 and speed <= RIG.limits.frame_speed
        left, now = math.copysign(max(0, abs(left) - speed * wait), left), now + wait
        guard.readings["time"] = now


def test_a_frame_at_the_end_of_its_travel_may_only_come_back():
    guard = guarded()
    guard.targets["frame"] = 49.95
    with pytest.raises(Fault, match="50 mm of travel"):
        guard.move("frame", 0.1, 0.1)
    assert guard.move("frame", -0.1, 0.1) == -0.1


def test_a_load_is_stopped_one_move_short_of_its_limit():
    guard = guarded()
    assert not scan(guard, 100, axial_load=6000.0) + scan(guard, 200, axial_load=7500.0)
    assert [fault.key for fault in scan(guard, 300, axial_load=9500.0)] == [("limit", "axial_load")]


def test_an_overload_may_be_backed_off_but_not_added_to():
    guard = guarded()
    guard.hold(scan(guard, 1000, axial_load=10_500.0)[0])
    guard.release()
    assert not scan(guard, 1001, axial_load=10_400.0)
    assert guard.move("frame", -0.1, 0.1)
    with pytest.raises(Fault, match="may only back off"):
        guard.move("frame", 0.1, 0.1)


def test_a_load_that_grows_too_fast_holds():
    guard = guarded()
    assert not scan(guard, 0) + scan(guard, 1, axial_load=90.0)
    assert "limits.load_rate" in str(scan(guard, 2, axial_load=210.0)[0])


def test_a_slow_controller_is_waited_for_and_one_that_stops_short_is_not():
    guard = guarded()
    guard.sent["cell_pressure"] = 400.0
    assert not any(scan(guard, t, cell_pressure=t / 5) for t in range(1000))
    faults = [t for t in range(1000, 1100) if scan(guard, t, cell_pressure=200.0)]
    assert 1030 < faults[0] < 1065  # a minute after the last gain that noise could not fake


PORE = {"pore_pressure": RIG.sensor["pore_pressure"]}


def watched(values, flag=None, drift=0.0, old=()):
    quality = Qualities(PORE)
    watch = SensorWatch(quality)
    for number, value in enumerate(values):
        flags = {"pore_pressure": flag} if math.isnan(value) else None
        readings = {"time": number, "pore_pressure": value + drift * number}
        watch.check(
            RawScan(number, [value], flags, repeated=PORE if number in old else ()), readings
        )
        quality.add(readings)
        if watch.lost:
            return number, watch.lost["pore_pressure"].kind
    return None


def noise(count, rms=0.1, step=0.05, mean=200.0, slope=0.0):
    gauss = random.Random(count).gauss
    return [step * round(gauss(mean + slope * n, rms) / step) for n in range(count)]


def jerky_ramp(count):
    jerk = random.Random(count).uniform
    return [
        0.1 * round(10 * total)
        for total in accumulate(0.1 + jerk(0, 1.5) ** 4 for _ in range(count))
    ]


def test_a_sensor_that_loses_its_noise_is_stuck():
    number, kind = watched(noise(100) + [200.05] * 50)
    assert kind == "stuck" and STUCK_READINGS <= number - 100 < 2 * STUCK_READINGS


def test_only_new_replies_count_towards_a_stuck_sensor():
    values = noise(100) + [200.05] * 100
    assert watched(values, old=range(101, 200)) is None
    assert watched(values, old=range(101, 200, 2))[1] == "stuck"


@pytest.mark.parametrize(
    "values",
    [
        noise(20_000),
        noise(100, 0.01, 0.5, slope=0.7) + [270.0] * 500,  # a coarse converter, after a ramp
        noise(200, 0.05, 0.5, 200.25) + [200.5] * 500,  # and after sitting between two steps
        jerky_ramp(300) + [400.0] * 50,  # a quiet transducer, once its controller has arrived
        noise(100, slope=-2)[:-1] + [0.0] * 500,  # one that reads no lower than zero, vented
        [200 + 80 * math.sin(n / 2) for n in range(500)],
        noise(100) + [math.nan] * (MISSING_SCANS - 1) + noise(100),
    ],
)
def test_a_sound_sensor_raises_no_alarm(values):
    assert watched(values, Flag.NO_REPLY) is None


def test_a_noisy_sensor_is_noticed():
    number, kind = watched(noise(100) + noise(50, rms=20))
    assert kind == "noisy" and number < 130


def test_swings_that_each_command_sets_off_are_not_blamed_on_the_sensor():
    watch, coming, jolts = SensorWatch(Qualities(PORE)), [], 0
    for time, value in enumerate(noise(200)):
        value += coming.pop(0) if coming else 0.0
        watch.check(RawScan(time, [value]), {"pore_pressure": value})
        if not watch.doubt and not coming:  # only then is the frame moved again
            coming, jolts = [-20.0, 0.0, 0.0], jolts + 1
    assert jolts > 20 and not watch.lost


def test_a_flag_says_which_way_a_sensor_failed():
    gone = noise(10) + [math.nan] * 5
    assert watched(gone, Flag.OPEN_CIRCUIT) == (9 + MISSING_SCANS, "open")
    assert watched(gone, Flag.OVERLOAD)[1] == "saturated"


def test_a_late_reading_at_a_reversal_is_not_a_stall():
    guard = guarded(axial_load=50.0)
    # The reading is 0.22 mm behind when the frame turns, and runs on before it follows.
    path = [(0, 0), (0.5, 0.28), (0.44, 0.5), (0.34, 0.44), (0.28, 0.34), (0.25, 0.28)]
    for time, (commanded, read) in enumerate(path):
        guard.targets["frame"] = commanded
        assert not scan(guard, time, axial_displacement=read)


def test_a_coarse_gauge_that_stands_still_between_its_steps_shows_no_leak():
    guard = guarded(cell_pressure=800.0)
    guard.set_open("drainage_valve", True)
    # A steady flow, watched for a few minutes that fall between two steps, and then seldom.
    for time in (*range(0, 3001, 200), 3060, 3120, 3180, *range(4000, 20_000, 800)):
        assert not scan(guard, time, volume_change=50.0 * (time // 200))
