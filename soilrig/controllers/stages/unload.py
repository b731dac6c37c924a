"""The end of a run: shut the drainage, ask, and then take off the load and the pressures."""

import math
from typing import ClassVar

from soilrig.controllers.apparatus.suction.venting import let_down
from soilrig.controllers.apparatus.triaxial.cell import Ram
from soilrig.controllers.engine.run import Run
from soilrig.controllers.engine.stage import Preview, StageBase
from soilrig.controllers.guard import Fault
from soilrig.controllers.guard.bath import BATH
from soilrig.controllers.guard.travel import LOAD_OF
from soilrig.controllers.loops.averaging import mean_of
from soilrig.controllers.loops.frame import LOAD_ZERO_ERROR, FrameTunings, drive
from soilrig.core.smoothing import Smoothed
from soilrig.core.wiring import actuator_kind

_FREE = 2.0  # N
_SPEED = 1 / 60  # mm/s
_STEP = 0.004  # mm a scan
_ZERO = 2.0  # kPa, besides as much again for a transducer's error of zero
_LONGEST_VENTING = 600.0  # s
_SCALDING = 45.0  # degC
_SLICES = 16
_IDLE_TRAVEL = 0.25  # mm: more than an ordinary frame's backlash


class Stage(StageBase):
    ends_run: ClassVar[bool] = True

    def check(self, preview: Preview) -> None:
        preview.pressures.clear()

    async def run(self, run: Run) -> None:
        roles = {role: actuator_kind(role) for role in run.rig.actuator}
        if await run.phase("wait", docked=run.carried(Ram).seating_load is not None):
            for role in (role for role, kind in roles.items() if kind == "valve"):
                run.set_open(role, False)
            question = f"The test is over. {_heat(run)}Unload the specimen and vent the rig?"
            if not await run.confirm(question):
                run.warn("The specimen was left under load and pressure, with drainage shut.")
                return
        if await run.phase("unload", docked=True):
            for frame, load in _loads(run).items():
                await _back_off(run, frame, load)
            run.carried(Ram).seating_load = None
        await run.phase("vent")
        if run.has("air_valve"):  # or the pore air would stay sealed in, and never read zero
            run.set_open("air_valve", True)
        pressures = [role for role, kind in roles.items() if kind == "pressure"]
        await _vent(run, pressures)
        for role in pressures:
            if role not in run.readings:
                run.warn(f"No sensor confirms that {role} is zero: check before opening the cell.")
            else:
                await _confirm_zero(run, role)
        if pressures and set(pressures) <= run.readings.keys():
            run.event("info", "The pressures are confirmed at zero.")


def _heat(run: Run) -> str:
    """Of a bath, which is left as it is."""
    if BATH not in run.guard.targets:
        return ""
    setting, cell = run.guard.targets[BATH], run.readings.get(BATH, math.nan)
    scalds = f", and the cell's water is at {cell:.0f} degC and can scald" * (cell > _SCALDING)
    return f"The bath stays on at {setting:.0f} degC{scalds}. "


def _loads(run: Run) -> dict[str, str]:
    """The reading of each frame's load, shear first."""
    net = {"frame": "deviator_load"} if "deviator_load" in run.readings else {}
    loads = reversed((LOAD_OF | net).items())
    return {frame: load for frame, load in loads if run.has(frame) and load in run.readings}


async def _vent(run: Run, pressures: list[str]) -> None:
    """In slices: as its pressure goes, a specimen swells up to the ram, which would shear it."""
    load = _loads(run).get("frame") if pressures else None
    for left in reversed(range(_SLICES if load and run.target("cell_pressure") > _ZERO else 1)):
        await let_down(run, {role: run.target(role) * left / (left + 1) for role in pressures})
        await run.scan(run.quality[load or "time"].age)
        if load and _load_on(run, load) > _FREE + run.quality[load].band / 2:
            await _back_off(run, "frame", load)
    # The guard keeps the cell above the air's reading until it knows that for an error of zero.
    began = run.readings["time"]
    while run.guard.slewing and run.readings["time"] - began < _LONGEST_VENTING:
        await run.scan(1.0)


async def _confirm_zero(run: Run, role: str) -> None:
    """A slow controller is waited for while its pressure still falls."""
    before = math.inf
    while True:
        left = await mean_of(run, role, run.scan, _ZERO / 10, 10.0)
        if abs(left.value) < 2 * _ZERO + 3 * left.error:
            return
        if abs(left.value) > before - _ZERO / 10:
            raise Fault(f"{role} still reads {left.value:.1f} kPa. Keep the cell shut.")
        before = abs(left.value)
        await run.scan(10.0)


def _free_load(run: Run, load: str) -> float | None:
    """What was read before the ram touched the specimen."""
    tuning = run.carried(FrameTunings).by_role.get("frame")
    return tuning.free_load if tuning and load != "shear_load" else None


def _load_on(run: Run, load: str) -> float:
    return run.readings[load] - (_free_load(run, load) or 0.0)


async def _back_off(run: Run, frame: str, load: str) -> None:
    """Until the load is gone, or stays at an error of zero, or the frame is back at its start."""
    run.need(load)
    sign, quality = math.copysign(1.0, _load_on(run, load)), run.quality[load]
    zero_error = LOAD_ZERO_ERROR if _free_load(run, load) is None else 0.0
    start = fell_at = run.target(frame)
    furthest, lowest, mean = abs(start) + 1.0, math.inf, Smoothed(_FREE / 2)

    def is_free() -> bool:
        nonlocal fell_at, lowest
        left, position = sign * _load_on(run, load), run.target(frame)
        mean.add(run.readings["time"], left, quality)
        if mean.value < lowest - _FREE:
            lowest, fell_at = mean.value, position
        is_idle = mean.value < zero_error + quality.band and abs(position - fell_at) > _IDLE_TRAVEL
        return left < _FREE or is_idle or abs(position - start) > furthest

    await drive(run, frame, -sign * min(_SPEED, run.rig.limits.frame_speed), _STEP, is_free)
