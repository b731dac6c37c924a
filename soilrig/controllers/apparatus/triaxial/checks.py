"""What the triaxial stages ask of a rig and a plan, before anything moves."""

from dataclasses import dataclass

from soilrig.controllers.apparatus.suction.targets import check_lines
from soilrig.controllers.engine.stage import Preview
from soilrig.core.conditions import Condition
from soilrig.core.errors import InputError
from soilrig.core.specimen import initial_area
from soilrig.reduction.triaxial.state import DERIVED
from soilrig.reduction.unsaturated import state as unsaturated

_NEEDS = {
    "local_axial_strain": "local_axial_displacement",
    "local_radial_strain": "radial_displacement",
    "excess_pore_pressure": "pore_pressure",
}
_UNSATURATED = ("triaxial-unsaturated", "oedometer-unsaturated", "retention")
_EFFECTIVE = ("p_effective", "s_effective", "stress_ratio")


@dataclass
class StressToCome:
    """The plan's largest effective stress, for which saturation leaves room in the cell."""

    largest: float = 0.0


def is_net(preview: Preview) -> bool:
    """Whether the stages so far control suction, so that the next works in net stress."""
    return preview.test in _UNSATURATED


def datum(preview: Preview) -> float:
    """The pressure that a stage's stresses count from: the back pressure, or the air's."""
    return preview.pressures.get("air_pressure" if is_net(preview) else "back_pressure", 0.0)


def check_cell_pressure(preview: Preview, pressure: float, cause: str) -> None:
    """A net stress counts from the air's pressure, which on some rigs is below the water's."""
    preview.within("cell_pressure", pressure, cause)
    if is_net(preview) and pressure < (back := preview.pressures.get("back_pressure", 0.0)):
        raise InputError(
            f"{cause} is a net stress after the stages before it, and leaves the cell pressure of "
            f"{pressure:.4g} kPa below the back pressure of {back:.4g} kPa."
        )


def need_saturated(preview: Preview) -> None:
    """For a stage that sets the back pressure itself."""
    if is_net(preview):
        raise InputError(
            "sets the back pressure, and the stages before it control suction by that. To wet the "
            'specimen, use kind = "equalise" with suction = "0 kPa".'
        )


def need_volume(preview: Preview) -> None:
    """For a stage that steers by the specimen's volume."""
    sensors = preview.rig.sensor
    if not is_net(preview):
        preview.require(("volume_change",))
    elif not unsaturated.volume_gauges(sensors, preview.facts):
        raise InputError(
            "steers by the specimen's volume, which in unsaturated soil is not that of its water. "
            f"The rig {preview.rig.name} needs [sensor.cell_volume] or an inner cell for that."
        )


def need_frame(preview: Preview) -> None:
    preview.require(("axial_load", "axial_displacement"), ("frame",))
    preview.facts.require("height", "to load the specimen")
    initial_area(preview.facts)
    preview.test = preview.test or "triaxial"


def need_drainage(preview: Preview) -> None:
    preview.require(("volume_change",), ("drainage_valve",))


def need_attached_cap(preview: Preview, cause: str) -> None:
    if preview.facts.get("top_cap") != "attached":
        raise InputError(
            f"{cause} pulls on the specimen, which needs its top cap attached to the ram. If the "
            f'rig {preview.rig.name} has one, declare top_cap = "attached" in its [conditions].'
        )


def check_q(preview: Preview, q: float, cause: str) -> None:
    if q < 0:
        need_attached_cap(preview, cause)
    preview.within("axial_load", q * initial_area(preview.facts) / 1000, cause)


def check_until(preview: Preview, until: Condition | None, drained: bool, *extra: str) -> None:
    """Refuses a condition on what the rig cannot measure, as it would never be met."""
    sensors = preview.rig.sensor
    knows_water = drained or "pore_pressure" in sensors or is_net(preview)
    known = [
        name
        for name in (unsaturated.DERIVED if is_net(preview) else DERIVED)
        if _NEEDS.get(name, "time") in (*sensors, "time")
        and (knows_water or not (name in _EFFECTIVE or name.endswith("effective_stress")))
    ]
    if until:
        preview.can_test(until, (*known, *extra))


def check_loading(preview: Preview, until: Condition | None, drained: bool, *extra: str) -> None:
    need_frame(preview)
    if is_net(preview):
        by_null = "null_valve" in preview.rig.actuator and "pore_pressure" not in preview.rig.sensor
        check_lines(
            preview, "drained", "drained" if drained else "null" if by_null else "undrained"
        )
        preview.test, preview.is_sheared = "triaxial-unsaturated", True
    if drained:
        need_drainage(preview)
    check_until(preview, until, drained, *extra)


def check_pace(preview: Preview, rate: float | None, cap: float | None) -> None:
    """Of a drained ramp."""
    if rate:
        preview.within("pressure_rate", rate, "rate", "kPa/min")
    if cap and is_net(preview):
        raise InputError(
            "max_excess_pore_pressure cannot be kept under suction, where the pore pressure is "
            "read only at the drained end. Give a rate."
        )
    if not (rate or preview.is_timed) and is_net(preview):
        raise InputError('rate = "auto" needs a stage of kind = "equalise" before it. Give a rate.')
    if cap or not (rate or preview.is_timed):
        preview.require(("pore_pressure",))


def note_stress(preview: Preview, radial: float) -> None:
    to_come = preview.carried(StressToCome)
    to_come.largest = max(to_come.largest, radial)


def note_consolidation(preview: Preview, radial: float) -> None:
    preview.pressures["cell_pressure"] = datum(preview) + radial
    note_stress(preview, radial)
    preview.is_timed = True
    preview.test = preview.test or "triaxial"


def name_test(preview: Preview, drained: bool) -> None:
    """By its last loading."""
    if is_net(preview):
        return
    is_confined = (
        drained or preview.pressures.get("cell_pressure") or preview.facts.get("cell_pressure")
    )
    is_set_by_hand = (
        "cell_pressure" in preview.rig.sensor and "cell_pressure" not in preview.rig.actuator
    )
    if is_confined or is_set_by_hand:
        preview.test = "triaxial-drained" if drained else "triaxial-undrained"
    else:
        preview.test = "unconfined"
