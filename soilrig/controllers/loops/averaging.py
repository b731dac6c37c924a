"""Measures a value that is standing still, over as many scans as its noise calls for."""

import math
from collections.abc import Awaitable, Callable
from typing import NamedTuple

from soilrig.controllers.engine.run import Run
from soilrig.core.quality import Quality
from soilrig.core.smoothing import spacing

Scan = Callable[[float], Awaitable[object]]  # `run.scan`, or one that also runs other loops

_MOST_SCANS = 100
_LONGEST_LEARNING, _FIRST_MEAN = 60.0, 40.0  # s
_LISTENING = 330.0  # s into a run, by which the slow part of a load cell's noise has shown
_QUIET_LOAD = 0.5  # N of noise


class Mean(NamedTuple):
    """The mean of some readings, with its standard error."""

    value: float
    error: float  # its standard error


async def learn_noise(run: Run, name: str, scan: Scan) -> None:
    """Until a reading's noise is known, it is taken for the worst. That is over in seconds."""
    began = run.readings["time"]
    while not run.quality.is_known(name) and run.readings["time"] - began < _LONGEST_LEARNING:
        await scan(0.0)


def averaging(quality: Quality, period: float, within: float, longest: float) -> tuple[int, float]:
    """The scans, and the time, that bring the error `within` an amount, if `longest` allows."""
    needed = (quality.scatter / within) ** 2
    if needed <= 1:
        return 1, 0.0
    duration = min(min(needed, _MOST_SCANS) * max(spacing(quality), period), longest)
    count = min(4 * needed if quality.correlation_time else needed, _MOST_SCANS)
    return math.ceil(min(count, duration / max(quality.renewal, period))), duration


async def mean_of(
    run: Run,
    name: str,
    scan: Scan,
    within: float,
    longest: float,
    fewest: int = 2,
    read: Callable[[], float] | None = None,
) -> Mean:
    """Of the reading `name`, or of what `read` gives if that is as noisy."""
    run.need(name)
    quality, shortest = run.quality[name], run.period(0.0)
    count, duration = averaging(quality, shortest, within, longest)
    period = max(duration / count, quality.renewal / 2)
    began, values = run.readings["time"], list[float]()
    while len(values) < fewest or run.readings["time"] - began < duration:
        await scan(period)
        if not math.isnan(value := read() if read else run.readings[name]):
            values.append(value)
    error = run.quality[name].error_of_mean(len(values), run.readings["time"] - began)
    return Mean(sum(values) / len(values), error)


async def free_load(run: Run, name: str, scan: Scan, within: float, fewest: int = 2) -> Mean:
    """What a load cell reads with the ram clear, and so the last chance to learn its noise.

    The slow part of that takes minutes to show, and is waited for at any sign of it.
    """
    await learn_noise(run, name, scan)
    seen: list[float] = []

    def read() -> float:
        if not math.isnan(load := run.readings[name]):
            seen.append(load)
        return load

    mean = await mean_of(run, name, scan, within, _FIRST_MEAN, fewest, read)
    quality = run.quality[name]
    wanders = quality.correlation_time or max(seen) - min(seen) > quality.chance_change
    if not (wanders or quality.noise > _QUIET_LOAD):
        return mean
    if (left := _LISTENING - run.readings["time"]) > 60:
        run.event("info", f"Listening to the noise of the load cell for {left / 60:.0f} minutes")
    while run.readings["time"] < _LISTENING:
        await scan(2.0)
    return await mean_of(run, name, scan, within, _LISTENING)
