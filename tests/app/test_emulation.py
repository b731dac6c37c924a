"""Actuators built from parts, against the simulated soil, in virtual time."""

import asyncio
import math
import tomllib

import pytest
import tomlkit

from soilrig.acquisition.station import Station
from soilrig.app.simulating.emulated_rig import mount
from soilrig.app.simulating.emulation import Emulation
from soilrig.drivers.transports.bus import Buses
from tests.drivers.test_registry import examples
from tests.wires import MemoryPort, Time

LIMITS = {"axial_load": "5 kN", "axial_displacement": "20 mm"}
LIMITS |= {"cell_pressure": "900 kPa", "back_pressure": "900 kPa"}


class BuiltRig:
    """The manual's rig of a regulator, a screw pump and a motor on an analogue output."""

    def __init__(self, folder):
        table = tomllib.loads(examples("connect-your-rig.md", "toml")[1])
        path = folder / "rig.toml"
        path.write_text(tomlkit.dumps({"name": "built", "limits": LIMITS} | table), "utf-8")
        self.now = Time()
        self.emulation = Emulation(mount(path, None, {"soil.cv": "30 mm2/s"}), self.now)
        self.wires = self.emulation.wires()
        self.start_program()

    def start_program(self):
        buses = Buses(lambda settings: MemoryPort(self.wires[settings.port].carry))
        self.station = Station(self.emulation.rig, "rig.toml", buses=buses, now=self.now)
        self.roles = self.station.instruments.actuators

    @property
    def truth(self):
        return self.emulation.bench.apparatus.truth()

    async def wait(self, duration, alive=True):
        for _ in range(round(duration / 0.5)):
            for _ in range(5):
                self.now.moment += 0.1
                for wire in self.wires.values():
                    wire.tick()
            for name in ("board", "pump") if alive else ():
                await self.station.pollers[name].poll()
            for name in ("cell", "pump", "motor") if alive else ():
                await self.station.pollers[name].member.instrument.tend()


def test_a_regulator_and_a_screw_pump_hold_their_pressures_while_the_specimen_drains(tmp_path):
    rig = BuiltRig(tmp_path)

    async def consolidate():
        await rig.roles["cell_pressure"].set_pressure(80)
        await rig.roles["back_pressure"].set_pressure(30)
        await rig.wait(25)
        before = rig.truth["volume_change"], rig.station.latest("volume_change")
        await rig.roles["drainage_valve"].set_open(True)
        await rig.wait(150)
        return rig.truth["volume_change"] - before[0], rig.station.latest("volume_change") - before[
            1
        ]

    true, measured = asyncio.run(consolidate())
    assert (rig.truth["cell_pressure"], rig.truth["back_pressure"]) == pytest.approx(
        (80, 30), abs=1
    )
    assert abs(true) > 200
    assert measured == pytest.approx(true, abs=10)


def test_a_screw_pump_does_not_overshoot_a_step(tmp_path):
    rig = BuiltRig(tmp_path)

    async def step():
        await rig.roles["back_pressure"].set_pressure(50)
        return [await rig.wait(0.5) or rig.truth["back_pressure"] for _ in range(30)]

    pressures = asyncio.run(step())
    assert (max(pressures), pressures[-1]) == pytest.approx((50, 50), abs=2)


def test_a_motor_on_an_analogue_output_stops_when_its_relay_is_no_longer_pulsed(tmp_path):
    rig = BuiltRig(tmp_path)

    async def die_in_a_long_move():
        await rig.roles["frame"].move(5.0, 0.1)
        await rig.wait(30, alive=False)

    asyncio.run(die_in_a_long_move())
    assert rig.emulation.terminals["board"].outputs["1"] == pytest.approx(6)  # it still asks to go
    assert rig.emulation.bench.frames["frame"].motor == pytest.approx(0.15, abs=0.02)


def test_a_screw_pump_holds_the_pressure_that_a_new_run_finds(tmp_path):
    rig = BuiltRig(tmp_path)

    async def restart():
        await rig.roles["cell_pressure"].set_pressure(80)
        await rig.roles["back_pressure"].set_pressure(30)
        await rig.wait(25)
        rig.start_program()
        await rig.wait(1)
        found = await rig.station.set_points()
        await rig.roles["drainage_valve"].set_open(True)
        await rig.wait(100)
        return found

    expected = {"cell_pressure": 80, "back_pressure": 30, "drainage_valve": 0}
    assert asyncio.run(restart()) == pytest.approx(expected, abs=0.7)
    assert rig.truth["back_pressure"] == pytest.approx(30, abs=1.5)


def test_each_cell_of_a_shared_logger_settles_under_its_own_weights():
    now, soil = Time(), {"soil.creep": "0", "soil.cv": "10 mm2/s"}
    emulation = Emulation(mount("oedometer-bench-logger", None, soil), now)
    typed = ["cell_1 50 kPa", "cell_3 0.2 MPa", "cell_9 50 kPa", "cell_2 50", "cell_2 -5 kPa"]
    _, *replies = emulation.hang_weights(typed)
    now.moment += 300
    with emulation.caught_up():
        volts = [emulation.terminals["logger"].read(f"10{cell}") for cell in (1, 2, 3)]
    # The soft clay's two lines, from 5 kPa with yield at 80 kPa, at 2.5 mm for each volt.
    voids = [0.03 * math.log(10), 0, 0.03 * math.log(16) + 0.2 * math.log(2.5)]
    assert volts == pytest.approx([each * 20 / 2.4 / 2.5 for each in voids], abs=0.002)
    assert not emulation.warnings
    for reply, words in zip(replies[2:], ("no cell", "no unit", "0 to"), strict=True):
        assert words in reply
