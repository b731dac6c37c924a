"""Each kind of sensor, from the instrument's number to an engineering value or a flag."""

import datetime

import numpy as np
import pytest

from soilrig.acquisition.calibrate import (
    Calibrator,
    calibrate_columns,
    overdue,
)
from soilrig.acquisition.conditioning import Conditioner
from soilrig.core.calibration import Calibration
from soilrig.core.errors import InputError
from soilrig.core.scan import Flag, RawScan
from soilrig.core.wiring import SensorSettings

LOAD_CELL = {"range": ("0 kN", "5 kN"), "signal": ("0 mV/V", "2 mV/V")}
GAUGE = {"range": ("0 cm3", "100 cm3"), "signal": ("0 V", "10 V")}


def sensor(name, unit, **keys):
    units = {"a": unit, "b": "V"}
    conditioner = Conditioner(name, SensorSettings(instrument="x", **keys), "a", units, "rig.toml")

    def value(a, b=0.0):
        raw = conditioner({"a": a, "b": b})
        return raw if isinstance(raw, Flag) else conditioner.calibration.apply(raw)

    value.conditioner = conditioner
    return value


def test_a_load_cell_is_scaled_by_its_sensitivity_and_excitation():
    load = sensor("axial_load", "V", excitation="10 V", zero="20 N", **LOAD_CELL)
    assert load(0.010) == pytest.approx(2480)
    assert load(-0.010) == pytest.approx(-2520)  # tension is no overload
    assert load(0.023) is Flag.OVERLOAD


def test_a_measured_excitation_cancels_its_own_drift():
    load = sensor("axial_load", "mV", excitation_channel="b", **LOAD_CELL)
    assert [load(10, 10), load(9.5, 9.5)] == pytest.approx([2500, 2500])
    assert load(0.0, 0.0) is Flag.OPEN_CIRCUIT
    assert load(10, Flag.OVERLOAD) is Flag.OVERLOAD


def test_a_proving_ring_is_a_dial_with_a_calibration_in_any_units():
    ring = {"unit": "lbf", "raw_unit": "in", "coefficients": (0, 4000, 1000)}
    assert sensor("axial_load", "mm", calibration=ring)(2.54) == pytest.approx(410 * 4.448222)


def test_a_current_loop_tells_a_broken_wire_from_zero():
    pressure = sensor("pore_pressure", "uA", range=("0 bar", "10 bar"), signal=("4 mA", "20 mA"))
    assert [pressure(4000), pressure(12000)] == pytest.approx([0, 500])
    assert pressure(10) is Flag.OPEN_CIRCUIT


def test_an_lvdt_can_be_mounted_either_way_and_a_thermometer_read_in_fahrenheit():
    ends = {"range": ("-25 mm", "25 mm"), "signal": ("-5 V", "5 V")}
    assert sensor("axial_displacement", "V", reverse=True, **ends)(1.0) == pytest.approx(-5)
    assert sensor("temperature", "degF")(68) == pytest.approx(20)


def test_a_reversing_volume_gauge_counts_on_across_its_reversals():
    volume = sensor("volume_change", "V", reversal_channel="b", **GAUGE)
    path = [(8, 0), (9, 0), (9, 5), (6, 5), (1, 5), (1, 0), (3, 0)]
    assert [volume(*each) / 1000 for each in path] == pytest.approx(
        [80, 90, 90, 120, 170, 170, 190]
    )


def test_a_balance_is_a_volume_gauge_that_may_be_emptied():
    volume = sensor("volume_change", "g", density="0.998 g/cm3", largest_step="5 cm3")
    readings = [volume(mass) for mass in (99.8, 100.798, 3.0, 3.998)]
    assert readings == pytest.approx([100_000, 101_000, 101_000, 102_000])


def test_a_leak_is_taken_from_the_volume_in_proportion_to_time():
    calibration = sensor("volume_change", "cm3", leak="24 mm3/day").conditioner.calibration
    raw = {"time": np.array([0, 7200.0]), "volume_change": np.array([1, 1.002])}
    found = calibrate_columns(raw, {"volume_change": calibration})["volume_change"]
    assert found == pytest.approx([1000, 1000])


@pytest.mark.parametrize(("reverse", "states"), [(False, [0, 1]), (True, [1, 0])])
def test_a_null_indicators_contact_has_two_states(reverse, states):
    contact = sensor("null_contact", "mV", threshold="2.5 V", reverse=reverse)
    assert [contact(100), contact(4900)] == states


def test_nan_from_an_instrument_is_a_flag():
    assert sensor("pore_pressure", "bar")(float("nan")) is Flag.INVALID


@pytest.mark.parametrize(
    ("unit", "keys", "cause"),
    [
        ("V", {}, "run soilrig calibrate"),
        ("V", LOAD_CELL, "add excitation"),
        ("count", {"excitation": "5 V", **LOAD_CELL}, "an excitation is for volts"),
        ("V", {"calibration": {"unit": "N", "raw_unit": "mA", "coefficients": (0, 1)}}, "takes mA"),
        ("V", {"calibration": {"unit": "N", "coefficients": (3, 0)}}, "same value"),
        ("N", {"zero": "3 kPa"}, 'zero = "3 kPa" has a unit of pressure'),
        ("N", {"leak": "3 mm3/min"}, "only a volume gauge"),
    ],
)
def test_a_sensor_that_cannot_be_scaled_is_refused(unit, keys, cause):
    with pytest.raises(InputError, match=f"rig.toml: sensor.axial_load: .*{cause}"):
        sensor("axial_load", unit, **keys)


def test_a_calibration_is_overdue_from_the_day_after_it_is_due():
    calibration = {"unit": "N", "coefficients": (0, 1), "due": "2025-03-01"}
    sensors = {"axial_load": SensorSettings(instrument="x", calibration=calibration)}
    assert overdue(sensors, datetime.date(2025, 3, 1)) == []
    assert "axial_load" in overdue(sensors, datetime.date(2025, 3, 2))[0]


def test_a_scan_is_calibrated_to_the_same_bits_as_a_column():
    calibrations = {
        "line": Calibration("V", (0.1, 1 / 3), zero=0.7),
        "curve": Calibration("V", (0.1, 1 / 3, -0.01), zero=0.7),
        "leaking": Calibration("V", (0.1, 1 / 3), drift=0.3),
    }
    column = np.append(np.random.default_rng(1).normal(size=50), [np.nan, np.inf, 0.0])
    time = np.arange(len(column), dtype=float)
    with np.errstate(invalid="ignore"):
        whole = calibrate_columns(
            dict.fromkeys(calibrations, column) | {"time": time}, calibrations
        )
    calibrator = Calibrator(calibrations)
    scans = [calibrator(RawScan(at, [raw] * 3)) for at, raw in enumerate(column.tolist())]
    for name, values in whole.items():
        np.testing.assert_array_equal([scan[name] for scan in scans], values)
