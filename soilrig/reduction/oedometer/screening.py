"""Finds the readings of an increment that cannot be believed, and names their rows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from soilrig.core.quality import OLDEST_READING, Quality, poorest
from soilrig.core.record import Column, Record
from soilrig.reduction.oedometer.lines import Mask, Undetermined
from soilrig.reduction.oedometer.steps import Rows
from soilrig.reduction.oedometer.time_curve import LEAST_SLIP, LOGGED, readout_step, scatter

_MOST_SPIKES = 200
_DIAL = "axial_displacement"
_UNCORRELATED = 30.0  # s
_WANDERING = 0.1  # of the load


class DialRunsBackwards(Undetermined):
    """The text names the row."""


@dataclass(frozen=True)
class Dial:
    """What a logged dial may show in one step without being wrong."""

    slip: float  # how far it may fall back by chance
    is_loading: Mask  # rows so near a change of load that a late reading is of the load before

    @classmethod
    def of(cls, record: Record, rows: Rows, stress: Column | None, movement: float) -> "Dial":
        """From the rig file where that says, and otherwise from all the readings."""
        stated = record.qualities.get(_DIAL, Quality())
        learnt = _learnt(record) if _DIAL in record.columns and len(rows) >= LOGGED else Quality()
        slip = (
            LEAST_SLIP + 2.5 * max(stated.step, learnt.step) + 8 * max(stated.noise, learnt.noise)
        )
        time = record.columns["time"][rows]
        if stress is None or len(rows) < LOGGED:
            return cls(slip, np.zeros(len(rows), dtype=bool))
        load = stress[rows]
        # A frame follows its load cell's wander, and the dial follows the load.
        low, middle, high = np.quantile(load[len(load) // 2 :], [0.05, 0.5, 0.95])
        slip += movement * min(float((high - low) / (abs(middle) or 1.0)), _WANDERING)
        moves = np.abs(np.diff(load)) > max(0.02 * float(np.abs(load).max()), 10 * scatter(load))
        changed = np.maximum.accumulate(np.where(np.append(moves, False), time, -np.inf))
        return cls(slip, time - changed <= 2 * OLDEST_READING)


def _learnt(record: Record) -> Quality:
    """Noise may be correlated from scan to scan, so it is taken from those that are far apart."""
    dial, worst = record.columns[_DIAL], poorest(_DIAL)
    apart = (np.diff(record.columns["time"], prepend=np.nan) > _UNCORRELATED) & np.isfinite(dial)
    return Quality(min(scatter(dial[apart]), worst.noise), min(readout_step(dial), worst.step))


def wanders(stress: Column) -> bool:
    """Whether a load that should be constant varies enough to move the dial."""
    low, middle, high = np.quantile(stress, [0.05, 0.5, 0.95])
    return bool(high - low > _WANDERING * abs(middle))


def steady_readings(stress: Column, before: float, place: Callable[[int], str]) -> Mask:
    """The readings that a passing jolt of the load has not disturbed.

    A frame that stops lets the load relax, and the curve is then not one of consolidation.
    """
    held = float(np.median(stress))
    error, noise = np.abs(stress - held), scatter(stress)
    astray = error > max(0.2 * abs(held - before), 0.05 * abs(held), 10 * noise)
    lasting = np.flatnonzero(astray[:-2] & astray[1:-1] & astray[2:])
    if len(lasting):
        raise Undetermined(f"{place(int(lasting[0]))}: the load did not stay on.")
    steady: Mask = error <= max(0.03 * abs(held), 10 * noise)
    return steady if steady.mean() > 0.9 else np.ones(len(stress), dtype=bool)


def sound_readings(
    time: Column, settlement: Column, dial: Dial, place: Callable[[int], str], warnings: list[str]
) -> Mask:
    """Which of these readings, in order of time, can be believed."""
    keep = np.ones(len(time), dtype=bool)
    spread = float(np.subtract(*np.quantile(settlement, [0.95, 0.0])))
    slip = max(dial.slip, 10 * scatter(settlement), 0.02 * spread)
    repeats = np.flatnonzero(np.diff(time) == 0)
    if len(repeats):
        clash = repeats[np.abs(settlement[repeats + 1] - settlement[repeats]) > slip]
        clash = clash[time[clash] > time[0]]  # before and after the load goes on
        keep[clash] = keep[clash + 1] = False
        action = "readings that disagree are left out" if len(clash) else "they are averaged"
        first = int(clash[0] if len(clash) else repeats[0]) + 1
        warnings.append(f"{place(first)}: the time is that of another reading; {action}.")
    rows = np.flatnonzero(keep)
    movement = _forwards(settlement[rows])
    spikes = _spikes(time[rows], movement, slip)
    keep[rows[spikes]] = False
    if spikes := [row for row in spikes if not dial.is_loading[rows[row]]]:
        others = f", as are {len(spikes) - 1} like it" if len(spikes) > 1 else ""
        warnings.append(
            f"{place(int(rows[spikes[0]]))}: the dial reading is out of line with those on "
            f"both sides and is left out{others}."
        )
    return keep


def check_direction(settlement: Column, dial: Dial, place: Callable[[int], str]) -> None:
    movement = _forwards(settlement)
    back = np.maximum.accumulate(movement) - movement
    slip = max(dial.slip, 12 * scatter(settlement), 0.05 * float(np.ptp(movement)))
    if back.max() > slip:
        raise DialRunsBackwards(
            f"{place(int((back > slip).argmax()))}: the dial runs backwards, by {back.max():.3g} "
            "mm in all. If it was reset or misread, correct the readings from here on."
        )


def _forwards(settlement: Column) -> Column:
    """Turned so that the readings mostly go up."""
    sample = settlement[np.unique(np.geomspace(1, len(settlement), 30).astype(np.int64)) - 1]
    steps = np.diff(sample)
    # Clipped, so that one reset of the dial does not outweigh the rest.
    usual = max(float(np.median(np.abs(steps))) if len(steps) else 0.0, LEAST_SLIP)
    return settlement if np.clip(steps, -usual, usual).sum() >= 0 else -settlement


def _spikes(time: Column, movement: Column, slip: float) -> list[int]:
    def departure(row: int) -> float:
        if not 0 < row < len(time) - 1 or movement[row - 1] > movement[row + 1] + slip:
            return 0.0
        sides = [row - 1, row + 1]
        return abs(float(movement[row] - np.interp(time[row], time[sides], movement[sides])))

    drops = np.flatnonzero(np.diff(movement) < -slip)[:_MOST_SPIKES].tolist()
    worst = (max(drop, drop + 1, key=departure) for drop in drops)
    return sorted({row for row in worst if departure(row) > 0})
