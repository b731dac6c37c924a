"""Faults that something innocent could hide or mimic, put straight to the guard."""

import math

import pytest

from soilrig.app.running.setup import load_rig
from soilrig.controllers.guard import Guard
from soilrig.core.scan import RawScan
from tests.controllers.test_guard import Sent


class Bench:
    """A guard on quiet sensors, with the drainage shut."""

    def __init__(self, rig, is_quiet=True, **found):
        quiet = {"sensor.axial_load.noise": "0.2 N", "sensor.axial_load.step": "0.1 N"}
        quiet |= {"sensor.cell_pressure.noise": "0.1 kPa", "sensor.cell_pressure.step": "0.1 kPa"}
        self.guard = Guard(load_rig(rig, quiet if is_quiet else {})[0], Sent())
        self.guard.adopt(dict.fromkeys([*self.guard.rig.sensor, "time"], 0.0) | found, {})
        self.guard.set_open("drainage_valve", False)

    def scan(self, time, **values):
        guard = self.guard
        readings = guard.readings | values | {"time": time}
        raw = RawScan(time, [readings[name] for name in guard.rig.sensor])
        return [fault.kind for fault in guard.check(raw, readings)]


def test_a_load_that_wanders_past_its_zero_does_not_excuse_a_stalled_approach():
    bench = Bench("triaxial-sim")
    for time in range(300):
        bench.guard.targets["frame"] = driven = time / 20
        if "stall" in bench.scan(time, axial_load=12.0 if time % 40 == 20 else 9.0):
            break
    assert 10 < driven < 10.7


def test_a_reading_that_still_runs_backwards_after_a_quick_turn_is_not_a_stall():
    bench = Bench("triaxial-sim", axial_load=50.0)
    for time in range(60):
        now, read_at = time / 5, 2 * math.floor(time / 10 - 0.5)  # 1 s late, renewed every 2 s
        bench.guard.targets["frame"] = abs(now - 4.6) - 4.6
        travel = abs(max(read_at, 0) - 4.6) - 4.6
        assert not bench.scan(now, axial_displacement=travel, axial_load=50 + time % 2 / 10)


def test_backlash_is_allowed_for_again_if_the_frame_had_turned_when_its_travel_showed():
    bench = Bench("triaxial-sim", axial_load=50.0)
    # Forward through 0.2 mm of backlash, back across it, and forward again.
    path = [(0, 0), (0.25, 0.01), (0.26, 0.01), (0.06, 0.06), *[(0.27, 0.07)] * 8]
    for time, (commanded, read) in enumerate(path):
        bench.guard.targets["frame"] = commanded
        assert not bench.scan(time, axial_displacement=read, axial_load=50 + time % 2 / 10)


@pytest.mark.parametrize(("scans_out", "is_stalled"), [(10, True), (1, False)])
def test_backlash_that_was_found_one_way_is_not_allowed_the_other_way_too(scans_out, is_stalled):
    """The way back is 0.44 mm, but a reading may miss a brief excursion."""
    bench, found = Bench("triaxial-sim", axial_load=50.0), []
    for time, commanded in enumerate([0.0, *[0.19] * scans_out, *[-0.25] * 6]):
        bench.guard.targets["frame"] = commanded
        found += bench.scan(time, axial_load=50 + time % 2 / 10)
    assert ("stall" in found) == is_stalled


def test_a_reading_that_wanders_up_and_back_does_not_excuse_a_controller_that_has_stopped():
    bench = Bench("triaxial-sim", cell_pressure=60.0)
    bench.scan(0)
    bench.guard.sent["cell_pressure"] = 200.0
    held = [t for t in range(1, 120) if bench.scan(t, cell_pressure=60.0 + 2 * (30 < t < 50))]
    assert 60 <= held[0] < 65


def test_a_settled_pressure_that_sinks_is_held_at_the_edge_of_its_band():
    """The band is `pressure_error`, 1 % and the noise, once the zero is seen to be good."""
    bench = Bench("triaxial-sim", cell_pressure=100.0)
    assert not any(bench.scan(time) for time in range(0, 300, 2))
    held = [t for t in range(100) if bench.scan(300 + t / 10, cell_pressure=100.0 - t / 10)]
    assert held[0] / 10 < 5 + 1 + 0.45 + 2.3  # and two seconds for a second reading


def heated(kpa_per_hour, punctured_at=math.inf):
    """When a puncture is first reported, as heat takes an effective stress of 200 kPa away."""
    bench = Bench("thermal-sim", cell_pressure=500.0, back_pressure=300.0, pore_pressure=300.0)
    for time in range(0, round(3600 * 220 / kpa_per_hour), 10):
        bench.guard.bath.warmed_at = time
        effective = max(0.0, 200 - kpa_per_hour * time / 3600)
        effective *= math.exp(min(0.0, punctured_at - time) / 20)
        if "puncture" in bench.scan(time, pore_pressure=500 - effective):
            return time
    return None


@pytest.mark.parametrize("kpa_per_hour", [100, 600])
def test_a_puncture_is_told_from_heating_by_its_suddenness(kpa_per_hour):
    halfway = 3600 * 100 / kpa_per_hour
    assert heated(kpa_per_hour) is None
    assert halfway < heated(kpa_per_hour, halfway) <= halfway + 100


@pytest.mark.parametrize(("first", "is_punctured"), [(211.0, True), (250.0, False)])
def test_a_pore_pressure_that_rises_above_both_open_lines_is_a_puncture(first, is_punctured):
    """One that was above them all along has yet to drain."""
    lines = {"cell_pressure": 300.0, "back_pressure": 200.0, "base_pressure": 212.0}
    bench = Bench("permeability-sim", is_quiet=False, pore_pressure=first, **lines)
    bench.guard.set_open("drainage_valve", True)
    assert not any(bench.scan(time) for time in range(0, 300, 60))
    found = [bench.scan(time, pore_pressure=250.0) for time in range(300, 305)]
    assert ("puncture" in found[-1]) == is_punctured


def test_cell_water_that_compresses_the_shut_in_air_is_a_puncture():
    bench = Bench("suction-sim", cell_pressure=400.0, air_pressure=200.0, pore_pressure=50.0)
    bench.guard.set_open("air_valve", False)
    assert not any(bench.scan(time) for time in range(0, 100, 10))
    found = [bench.scan(time, air_pressure=400.0, pore_pressure=399.0) for time in range(100, 120)]
    assert "puncture" in found[-1]


@pytest.mark.parametrize("reading", [{"saturation": 1.2}, {"volumetric_strain": 0.8}])
def test_an_unsaturated_specimen_cannot_lose_more_volume_than_it_has_air(reading):
    bench = Bench("suction-sim")
    assert not bench.scan(0, saturation=1.05) + bench.scan(10)
    assert bench.scan(20, **reading) + bench.scan(30) + bench.scan(40) == ["outflow"]
