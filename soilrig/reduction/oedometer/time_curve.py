"""One increment's readings, made fit for a construction: in order, from the instant of loading."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from soilrig.core.record import Column
from soilrig.reduction.oedometer.lines import Mask, Undetermined

_BINS_PER_CYCLE = 20
_LOGGED = 40  # with more readings than this, their differences show the noise
_LEAST_SLIP = 0.005  # mm; a smaller movement backwards is within a dial's reading error
_EARLIEST = 1e-3  # s; no load goes on sooner
_MOST_SPIKES = 200
_IMPERFECTION = 0.003  # of the movement: how far soil strays from theory, however often it is read


class DialRunsBackwards(Undetermined):
    """The text names the row."""


@dataclass(frozen=True)
class TimeCurve:
    """`movement` grows in swelling as in compression; `sign` restores its direction."""

    time: Column
    movement: Column
    total: float
    sign: float
    noise: float
    weights: Column


def time_curve(time: Column, settlement: Column, settled: float = 0.0) -> TimeCurve:
    """Average over equal steps of log time, so that a logger's tail does not outvote its start.

    Times count from loading, and those up to `settled`, while the load changed, are left out.
    """
    total = final_value(time, settlement)
    noise = scatter(settlement)
    usable = time > max(settled, _EARLIEST)
    if usable.sum() < 5:
        raise Undetermined("There are fewer than five readings after loading.")
    time, settlement = time[usable], settlement[usable]
    bins = np.floor(np.log10(time / time[0]) * _BINS_PER_CYCLE + 0.5).astype(np.int64)
    counts = np.bincount(bins)
    filled = counts > 0
    mean_time = (np.bincount(bins, np.sqrt(time))[filled] / counts[filled]) ** 2
    mean = np.bincount(bins, settlement)[filled] / counts[filled]
    sign = 1.0 if mean[-1] >= mean[0] else -1.0
    variance = noise**2 / counts[filled] + (_IMPERFECTION * np.ptp(mean)) ** 2
    weights = 1 / np.maximum(variance, 1e-12)
    return TimeCurve(mean_time, sign * mean, sign * total, sign, noise, weights)


def fresh_readings(values: Column) -> Mask:
    """A dial read by eye stands at its last value between readings, and those scans say nothing."""
    changed = np.diff(values, prepend=np.nan) != 0
    steps = np.abs(np.diff(values[changed]))
    if len(values) < _LOGGED or changed.mean() > 0.2 or len(steps) < 5:
        return np.ones(len(values), dtype=bool)
    changed[-1] = True
    return changed if np.median(steps) > 0.002 else np.ones(len(values), dtype=bool)


def final_value(time: Column, values: Column) -> float:
    """The last reading, or with a logger the median over the last 1 % of the time."""
    last = values[time >= time[-1] - 0.01 * (time[-1] - time[0])]
    return float(np.median(last)) if len(last) > 2 else float(values[-1])


def scatter(values: Column) -> float:
    """RMS noise of a logged channel, robust to steps; zero for a few hand readings."""
    if len(values) < _LOGGED:
        return 0.0
    return float(np.quantile(np.abs(np.diff(values, 2)), 0.68)) / 6**0.5


def instant_of_loading(time: Column, settlement: Column) -> float | None:
    """When a dial that was logged at rest began to move; None if it moved from the start."""
    if len(time) < _LOGGED:
        return None
    if not (fresh := fresh_readings(settlement)).all():
        return _before_first_reading(time[fresh], settlement[fresh])
    noise = max(scatter(settlement), 3e-4)
    # The specimen may have crept for hours meanwhile, so look only at the fastest movement.
    steady = np.median(np.lib.stride_tricks.sliding_window_view(settlement, 5), axis=1)
    change = np.abs(steady[8:] - steady[:-8])
    speed = np.where(change > 6 * noise, change, 0) / np.maximum(time[10:-2] - time[2:-10], 1e-9)
    start = max(int(speed.argmax()) - 20, 0)
    if abs(steady[start] - steady[0]) > 2 * abs(steady[-1] - steady[start]) + 6 * noise:
        return None  # a jolt, long after the load went on
    time, settlement = time[start : start + 200], settlement[start : start + 200]
    moved = np.abs(settlement - np.median(settlement[:5]))
    # Three readings running, so that a knock on the bench is not taken for the load.
    lasting = np.minimum(moved[:-2], np.minimum(moved[1:-1], moved[2:]))
    clear = lasting > max(6 * noise, 0.02 * float(lasting.max()))
    first = int(clear.argmax())
    still = np.flatnonzero(moved[:first] <= 2.5 * noise)
    if len(still) < 5:
        return None
    last = int(still[-1])
    waited, climb = time[last] - time[0], time[first] - time[last]
    # A curve that rises as root time from the start takes longer to climb than it waited.
    if climb >= waited:
        return None
    instant, early = float(time[last] + time[last + 1]) / 2, slice(1, 3 * first)
    # Noise can hide the start of a slow rise, so a wait must explain more than no wait does.
    misfits = [_root_misfit(time[early], settlement[early], at) for at in (instant, time[0])]
    return instant if start or misfits[0] + 4 * noise**2 < misfits[1] else None


def _root_misfit(time: Column, settlement: Column, instant: float) -> float:
    """Sum of squares about a rest, then a jump and a rise that starts as root time."""
    since = np.maximum(time - instant, 0)
    shapes = np.transpose([np.ones(len(time)), since > 0, np.sqrt(since), since])
    return float(np.sum((settlement - shapes @ np.linalg.lstsq(shapes, settlement)[0]) ** 2))


def _before_first_reading(time: Column, settlement: Column) -> float | None:
    """A person reads the dial at times that double from the instant of loading."""
    first = int((np.abs(settlement - settlement[0]) > _LEAST_SLIP).argmax())
    if not 0 < first < len(time) - 1:
        return None
    instant = float(2 * time[first] - time[first + 1])
    return instant if instant > time[0] else None


def sound_readings(
    time: Column, settlement: Column, place: Callable[[int], str], warnings: list[str]
) -> Mask:
    """Which of these readings, in order of time, can be believed."""
    keep = np.ones(len(time), dtype=bool)
    spread = float(np.subtract(*np.quantile(settlement, [0.95, 0.0])))
    slip = max(_LEAST_SLIP, 10 * scatter(settlement), 0.02 * spread)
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
    if spikes:
        keep[rows[spikes]] = False
        others = f", as are {len(spikes) - 1} like it" if len(spikes) > 1 else ""
        warnings.append(
            f"{place(int(rows[spikes[0]]))}: the dial reading is out of line with those on "
            f"both sides and is left out{others}."
        )
    return keep


def check_direction(settlement: Column, place: Callable[[int], str]) -> None:
    movement = _forwards(settlement)
    back = np.maximum.accumulate(movement) - movement
    slip = max(_LEAST_SLIP, 12 * scatter(settlement), 0.05 * float(np.ptp(movement)))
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
    usual = max(float(np.median(np.abs(steps))) if len(steps) else 0.0, _LEAST_SLIP)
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
