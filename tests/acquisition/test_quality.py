"""Learning a sensor's quality, and screening its readings, on series whose truth is known."""

import json
import math
import random

import pytest

from soilrig.acquisition.quality import Qualities
from soilrig.acquisition.screening import Screen
from soilrig.core.quality import Quality, poorest
from soilrig.core.scan import Flag, RawScan
from soilrig.core.wiring import SensorSettings

LOAD = "axial_load"


def qualities(**stated):
    return Qualities({LOAD: SensorSettings(instrument="any", **stated)})


def series(true, count, period=0.1, signal=lambda time: 100.3):
    """Times and readings of a sensor of the `true` quality."""
    gauss, wander, taken, value = random.Random(1).gauss, 0.0, -math.inf, 0.0
    for time in (number * period for number in range(count)):
        if time - taken >= true.renewal - 1e-9:
            kept = math.exp((taken - time) / true.correlation_time) if true.correlation_time else 0
            wander, taken = kept * wander + math.sqrt(1 - kept**2) * gauss(0, 1), time
            value = true.step * round((signal(time) + true.noise * wander) / true.step)
        yield time, value


def learnt(readings, **stated):
    quality = qualities(**stated)
    for time, value in readings:
        quality.add({"time": time, LOAD: value})
    return quality


@pytest.mark.parametrize(
    ("true", "period"),
    [
        (Quality(0.2, 0.1), 0.1),
        (Quality(5, 2), 1),
        (Quality(0.5, 1), 0.1),
        (Quality(2, 0.01, renewal=2), 0.5),
        (Quality(2, 0.1, correlation_time=60), 2),
    ],
)
def test_noise_step_and_renewal_are_learnt_while_the_load_climbs(true, period):
    found = learnt(series(true, 4000, period, lambda time: 0.01 * time))[LOAD]
    assert found.noise == pytest.approx(true.noise, rel=0.2)
    assert (found.step, found.renewal) == pytest.approx((true.step, true.renewal), rel=0.01)
    assert true.correlation_time / 3 <= found.correlation_time <= 3 * true.correlation_time


def test_cycles_and_the_stairs_of_a_stale_ramp_are_not_taken_for_noise():
    cycles = series(Quality(0.2, 0.1), 4000, signal=lambda time: 50 * math.sin(time))
    assert (
        learnt([*series(Quality(0.2, 0.1), 50), *((t + 5, v) for t, v in cycles)])[LOAD].noise < 0.3
    )
    ramp = series(Quality(0.02, 0.16, renewal=1.17), 1500, signal=lambda time: 5 * min(time, 100))
    assert learnt(ramp).flicker(LOAD)[0] < 0.1


def test_a_sensor_is_the_poorest_until_the_file_or_its_readings_say_better():
    assert qualities()[LOAD] == poorest(LOAD) and not qualities().is_known(LOAD)
    stated = {"noise": "0.3 N", "step": "0.1 N", "latency": "200 ms"}
    assert learnt(series(Quality(0.2, 0.1), 500), **stated)[LOAD] == Quality(0.3, 0.1, 0.2)
    assert learnt(series(Quality(3, 0.1), 500), **stated)[LOAD].noise == pytest.approx(3, rel=0.2)


def test_wander_that_a_short_listen_missed_is_learnt_with_its_time():
    wandering = series(Quality(3, 0.1, correlation_time=60), 4000, 2)
    found = learnt(wandering, noise="1 N", correlation_time="0 s")[LOAD]
    assert found.noise == pytest.approx(3, rel=0.2) and 20 < found.correlation_time < 180


def test_what_was_learnt_survives_a_resume():
    before, after = learnt(series(Quality(2, 0.5, renewal=1), 1000)), qualities()
    after.restore(json.loads(json.dumps(before.save())))
    assert vars(after[LOAD]) == pytest.approx(vars(before[LOAD]), rel=1e-3)


def test_averaging_removes_rounding_only_where_noise_spans_the_step():
    assert Quality(0, 1).error_of_mean(10_000, 1e4) == pytest.approx(1 / math.sqrt(12))
    assert Quality(2, 0).error_of_mean(100, 1e4) == pytest.approx(0.2)
    assert Quality(2, 0, renewal=2).error_of_mean(100, 6) == pytest.approx(1)


def screened(readings):
    """Each scan as it was passed on: its raw scan, its value, and how many scans it waited."""
    quality, passed = qualities(), []
    screen = Screen([LOAD], quality)
    for number, (time, value) in enumerate(readings):
        for raw, seen in screen.add(RawScan(time, [value]), {"time": time, LOAD: value}):
            quality.add(seen)
            passed.append((raw, seen[LOAD], number - len(passed)))
    return passed


@pytest.mark.parametrize("true", [Quality(0.2, 0.1), Quality(0.1, 2), Quality(5, 2, renewal=2)])
def test_a_wild_reading_is_kept_and_flagged_but_not_passed_on(true):
    wild = range(1000, 1000 + max(1, round(true.renewal / 0.1)))
    passed = screened((t, v + 125 * (n in wild)) for n, (t, v) in enumerate(series(true, 1100)))
    assert [n for n, (raw, *_) in enumerate(passed) if raw.flags] == list(wild)
    raw, value, _ = passed[1000]
    assert raw.flags == {LOAD: Flag.WILD} and raw.values[0] > 200 and math.isnan(value)


@pytest.mark.parametrize(
    "after", [lambda t: 100, lambda t: 100 + 30 * (t - 50), lambda t: 2600 - 50 * t]
)
def test_a_brittle_failure_is_passed_on_one_scan_late(after):
    passed = screened(series(Quality(1, 0.5), 600, signal=lambda t: 10 * t if t < 50 else after(t)))
    assert not any(raw.flags for raw, *_ in passed)
    assert passed[500][1:] == (pytest.approx(100, abs=5), 1)


@pytest.mark.parametrize("true", [Quality(5, 2), Quality(0.1, 2), Quality(5, 0.1, 0, 2, 60)])
def test_a_sound_sensor_gives_no_wild_reading_through_quick_cycles(true):
    readings = series(true, 10_000, signal=lambda time: 80 * math.sin(time / 2) * (time > 500))
    assert not any(raw.flags for raw, *_ in screened(readings))


def test_a_slow_renewal_is_not_forgotten_when_scans_come_at_about_half_of_it():
    times = [0.2 * n for n in range(100)] + [20 + 1.07 * n for n in range(300)]
    noise = [random.Random(n).gauss(0, 2) for n in range(200)]
    quality = qualities()
    for time in times:
        quality.add({"time": time, LOAD: noise[int(time / 2)]})
        quality.study()
        assert time < 10 or quality[LOAD].renewal == pytest.approx(2, rel=0.2)
