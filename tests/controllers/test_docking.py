"""Docking on poor load cells, judged by the simulator's true state."""

from tests.triaxial_runs import CONSOLIDATE, perform


def load_cell(**keys):
    return {f"simulation.sensor.axial_load.{key}": value for key, value in keys.items()}


def test_a_late_load_reading_does_not_let_the_ram_preload_a_sand():
    run = perform(CONSOLIDATE, {"kind": "dock"}, soil="dense-sand", changes=load_cell(delay="1 s"))
    assert run.true("q", "dock").max() < 10
    assert run.true("q", "seat").min() > -3
