"""Strains a specimen at a steady rate, closed on its own shortening and not on the motor's."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from soilrig.controllers.apparatus.triaxial.cell import IDLE_PERIOD, Cell
from soilrig.controllers.engine.rates import GivenRate
from soilrig.controllers.engine.run import Run
from soilrig.controllers.engine.stage import Preview
from soilrig.controllers.guard import Fault
from soilrig.controllers.loops.primary import LastConsolidation
from soilrig.core.conditions import Condition
from soilrig.core.errors import InputError
from soilrig.core.smoothing import spacing

# Time to failure over t100, without and with side drains (Bardet 1997, 7-6).
_TIME_TO_FAILURE = {False: (0.51, 1.8), True: (8.5, 14.0)}
_FASTEST_AUTOMATIC = 0.01 / 60  # 1 %/min
_STRAIN_PER_SCAN = 1e-4
_CONFIRMING = 24  # scans in place of one, while an end condition is in doubt
_YOUNG, _MOST_FORGIVEN = 300, 0.003  # scans, mm
# Noise is averaged over a part of the strain so far, and the earliest peak is some 0.1 % wide.
_NARROWEST_PEAK = 1e-3
_PEAK_ERROR = 0.003  # of a stress, that the mean over a peak should be good to
_MOST_AVERAGED = 600  # scans while the strain grows by a factor e
_LEAST_STRESS = 30.0  # kPa: the error of a smaller one matters no more than this one's
_SLOWEST_FOR_NOISE = 2e-4 / 60  # 0.02 %/min, which still ends overnight


@dataclass
class Straining:
    """The height to which a stage's strain rate refers."""

    height: float
    speed: float | None = None  # where the stage has had to choose one


def check_rate(rate: GivenRate | None, preview: Preview) -> None:
    height = preview.facts.require("height", "to shear the specimen")
    if rate:
        preview.within("frame_speed", rate.speed(height), "rate", "mm/min")
    elif not preview.is_timed:
        raise InputError('rate = "auto" needs a consolidation before it. Give a rate.')


def speed_for(
    run: Run, rate: GivenRate | None, height: float, drained: bool, strain: float
) -> float:
    """With no `rate`, the fastest that the last t100 allows for failure at `strain`."""
    if rate:
        return rate.speed(height)
    if not (t100 := run.carried(LastConsolidation).t100):
        raise Fault('No consolidation was timed, so rate = "auto" cannot be met. Set a rate.')
    factor = _TIME_TO_FAILURE[drained][bool(run.facts.get("side_drains"))]
    fastest = min(strain / (factor * t100), _FASTEST_AUTOMATIC)
    return min(fastest * height, run.rig.limits.frame_speed)


def speed_for_noise(cell: Cell, height: float) -> float:
    """The fastest at which noisy readings can still be averaged over an early peak."""
    apart = max(spacing(cell.run.quality["q"]), cell.frame.beat)
    needed = (cell.q_error / max(cell.radial_stress / 2, _LEAST_STRESS) / _PEAK_ERROR) ** 2
    if needed <= 1:
        return math.inf
    return max(_NARROWEST_PEAK / (needed * apart), _SLOWEST_FOR_NOISE) * height


def _step_for_noise(cell: Cell, travelled: float, speed: float) -> float:
    """The travel between scans that leaves enough readings to average, wherever the peak comes."""
    readings, quality = cell.run.readings, cell.run.quality
    errors = {
        "q": cell.q_error,
        "radial_effective_stress": quality["radial_effective_stress"].noise,
    }
    shares = [
        error / max(abs(readings[name]), _LEAST_STRESS)
        for name, error in errors.items()
        if math.isfinite(readings.get(name, math.nan))
    ]
    count = min(2 * (math.hypot(*shares) / _PEAK_ERROR) ** 2, _MOST_AVERAGED)
    step = max(travelled, _NARROWEST_PEAK * readings["height"]) / max(count, 1.0)
    # Readings of a slow wander that come much closer than this only repeat each other.
    return max(step, abs(speed) * quality["q"].correlation_time / 4)


def _confirming(period: float, apart: float) -> float:
    """More readings confirm an end. In a slow shear, many of one wander would bring it early."""
    return max(period / _CONFIRMING, min(period, apart) if period > apart / 4 else 0.0)


async def strain(
    cell: Cell,
    speed: float,
    finished: Callable[[], bool],
    until: Condition | None = None,
    each_scan: Callable[[float], None] | None = None,
    stress_step: float | None = None,
    may_slow: bool = False,
    share: Callable[[], float] | None = None,
) -> None:
    """`speed` is signed. `each_scan` is given the period, to set other targets for it.

    Scans come every `stress_step` of q; if the rig's cannot, `may_slow` lowers the speed instead.
    `share` gives the part of the speed that is to be used in each scan.
    """
    run, frame = cell.run, cell.frame
    run.need("q", "axial_strain")
    longest = min(_STRAIN_PER_SCAN * run.readings["height"], run.rig.limits.longest_move / 2)
    if until:
        longest = min(longest, abs(speed) * until.shortest_time / 100)
        if end := until.bound("axial_strain"):
            longest = min(longest, abs(end) * run.readings["height"] / 300)
    target, step, fastest, given = math.nan, 0.0, speed, speed
    scans, forgiven, first_height = 0, 0.0, run.readings["height"]
    while not finished():
        period = frame.beat
        if share:
            speed = fastest = given * share()
        servo = cell.steer().servo
        if servo is None:
            target = math.nan
        elif not servo.bears(speed):
            # The strain's clock starts once the backlash is taken up, so there is no catching up.
            target, step = math.nan, 0.0
            move = servo.take_up(speed * (1e-9 if may_slow else period))
            # Its last steps load the specimen, so slow lines get them at the rate of the shear.
            period = max(period, min(abs(move / speed), cell.lines.patience))
            frame.move(move, period)
        else:
            stress = stress_step or max(1.0, abs(servo.load) / cell.newtons_per_kpa / 100)
            stress = max(stress, cell.q_error / 2)
            fitting = stress * cell.newtons_per_kpa / servo.stiffness
            if not may_slow:
                travelled = abs(first_height - run.readings["height"])
                fitting = min(fitting, _step_for_noise(cell, travelled, speed))
            step = min(fitting, longest, 1.2 * step or math.inf)
            period = step / abs(fastest)
            if is_ending := run.is_ending:
                period = _confirming(period, spacing(run.quality["q"]))
            period = frame.period(max(period, IDLE_PERIOD * may_slow))
            if may_slow:
                speed = math.copysign(min(abs(fastest), step / period / (1 + is_ending)), fastest)
            # While the estimate of position is young it shifts by itself, and must not be chased.
            scans += 1
            if scans < _YOUNG and abs(forgiven + servo.correction) < _MOST_FORGIVEN:
                forgiven, target = forgiven + servo.correction, target + servo.correction
            # A frame that was held back by its limit or a gap resumes the rate, and does not race.
            if not abs(target - servo.position) < 0.02 + 5 * abs(speed) * period:
                target = servo.position
            # Noise must not turn the drive back through its backlash.
            move = servo.move_for_position(target, speed, period)
            frame.move(move if move * speed > 0 else 0.0, period)
        if each_scan:
            each_scan(period)
        began = run.readings["time"]
        await cell.scan(period)
        target += speed * (run.readings["time"] - began)
        if servo:
            cell.adopt_q()
    run.stop("frame")
