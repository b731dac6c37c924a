"""Moves the ram so that the specimen keeps its diameter, whatever the cell pressure does."""

import math
from dataclasses import dataclass

from soilrig.controllers.apparatus.triaxial.cell import IDLE_PERIOD, MEAN_EXCESS, Cell
from soilrig.controllers.apparatus.triaxial.k0_leads import ByFlow, ByStress, Seen
from soilrig.controllers.loops.averaging import mean_of
from soilrig.controllers.loops.estimators.flow_tracker import Gauge
from soilrig.controllers.loops.frame_servo import FrameServo
from soilrig.controllers.loops.primary import LastConsolidation
from soilrig.core.quality import Quality
from soilrig.core.smoothing import Smoothed, spacing

_AVERAGED = 40
_LONGEST_MEAN = 600.0  # s
# These are for sensors whose noise stands for `_FINE` of shortening, and grow with worse ones.
_FINE, _FINE_BELT = 2.2e-3, 4.4e-3  # mm
# mm a scan. When a clay yields its flow grows fourfold, and for one scan the ram does not know.
_LONGEST_MOVE, _LONGEST_BY_BELT = 1.65e-3, 4e-3 / 3
_ASTRAY = 1.6e-5  # radial strain; a belt is noisier, and is allowed more
_LARGEST_ERROR = 3e-5  # radial strain at which the ramp waits
_MOST_HURRIED = 4.0  # times the scans that the flow itself asks for
_QUICK = 150.0  # s of t100
_LEAST_EXCESS = 1.0  # kPa, which shows that a soil does not drain as fast as it is loaded
_TELLING_SCANS = 4  # in a row that must show it
_EASED_AT, _EASING = 0.15, 0.4  # a lag past which the stress is eased, by so many kPa for each 1
_CREEPING = 1.2e-3  # mm a scan that the ram goes meanwhile, and the most that it corrects by
_WANDERING, _PATIENT = 0.01, 15.0  # with so many mm of noise, a sand's scans are so many s apart
_SLACK_SHARE = 0.35  # of the shortfall: a drive in its backlash has nothing to be gentle with
_GAUGES = ("volume_change", "cell_volume", "inner_cell_volume", "radial_displacement")


@dataclass
class HeldDiameter:
    """The size that the specimen is to keep."""

    size: float | None = None


@dataclass
class KeptDiameter:
    """The size that the last K0 stage kept by volume, and the number of that stage."""

    size: float | None = None
    stage: int = 0


class NoRadialStrain:
    """At a given volume, a radial strain is undone by twice as much axial strain.

    The ram is led `ByStress` until an excess pore pressure shows a clay, and then `ByFlow`.
    """

    def __init__(self, cell: Cell, by_transducer: bool, sign: float) -> None:
        """`sign` is 1 in loading and -1 in swelling."""
        self._cell, self._run, self._by_transducer, self._sign = cell, cell.run, by_transducer, sign
        # A new datum would add its error to the last, and in swelling 0.01 % is 0.03 of K0.
        kept = self._kept = cell.run.carried(KeptDiameter)
        goes_on = kept.stage == cell.run.progress.stage - 1 and not by_transducer
        self.held = cell.run.state(HeldDiameter(kept.size if goes_on else None))
        self._strain = "local_radial_strain" if by_transducer else "radial_strain"
        cell.run.need(self._strain)
        self._lead: ByStress | ByFlow | None = None
        self._seen, self._period = 0.0, cell.frame.period(IDLE_PERIOD)  # the last that was steered
        self.error = self._left = 0.0  # radial strain without the noise: now, and after the ramp
        self._unsteady = 0.0  # mm a scan, by which a wandering dial shifts the ram's known place
        self._excess, self._telling = Smoothed(_LEAST_EXCESS / 4), 0
        self._drains_freely = cell.is_net or cell.run.carried(LastConsolidation).t100 < _QUICK

    def _size(self) -> float:
        """The logarithm of the diameter, up to a constant."""
        readings = self._run.readings
        if self._by_transducer:
            return -readings["local_radial_strain"]
        return math.log(readings["area"]) / 2

    async def take_datum(self) -> None:
        """One reading alone would leave its noise in the whole stage."""
        if self.held.size is None:
            scan, within = self._cell.stand, _ASTRAY / 8
            mean = await mean_of(
                self._run, self._strain, scan, within, _LONGEST_MEAN, _AVERAGED, self._size
            )
            self.held.size = mean.value
            self._run.quality.note_at_rest(*_GAUGES)

    def hand_on(self) -> None:
        """A K0 stage that follows at once keeps the same diameter."""
        if not self._by_transducer:
            self._kept.size, self._kept.stage = self.held.size, self._run.progress.stage

    @property
    def _quality(self) -> Quality:
        return self._run.quality[self._strain if self._by_transducer else "volumetric_strain"]

    @property
    def _gauge(self) -> Gauge:
        quality = self._quality
        length = self._run.readings["height"] * (2 if self._by_transducer else 1)
        stale = self._speed * quality.renewal / math.sqrt(12)
        noise = max(math.hypot(quality.noise * length, stale), 1e-4)
        wander = math.exp(-4 * self._period / (spacing(quality) or 1e-9))
        return Gauge(noise, quality.step * length, wander)

    @property
    def _speed(self) -> float:
        return abs(self._lead.speed) if self._lead else 0.0

    @property
    def _coarseness(self) -> float:
        gauge = self._gauge
        error = math.hypot(gauge.noise * (1 + gauge.wander), gauge.step / 3)
        error = max(error, 3 * self._unsteady)
        by_belt = self._by_transducer and not self._drains_freely
        return max(1.0, error / (_FINE_BELT if by_belt else _FINE))

    @property
    def lag(self) -> float:
        """The radial strain as a share of the most that is allowed, with its sign."""
        return self.error / (_LARGEST_ERROR * self._coarseness)

    @property
    def longest_period(self) -> float:
        """Short enough for the flow in it to be foreseen."""
        coarseness = self._coarseness
        move = (_LONGEST_BY_BELT if self._by_transducer else _LONGEST_MOVE) * coarseness**0.5
        move = min(move, _LONGEST_MOVE) if self._drains_freely else move
        longest = move / (self._speed or 1e-12)
        if abs(self.error) > _ASTRAY * coarseness and not self._drains_freely:
            hurried = min(longest, self._run.period(math.inf)) / _MOST_HURRIED
            return min(max(self._period * 0.5, min(hurried, self._period)), longest)
        return min(self._period * (1.1 if self._cell.is_net else 1.03), longest)

    @property
    def shortest_period(self) -> float:
        """Of a ramp at no given rate. A sand could be loaded before a gauge's wander averages."""
        share = min(self._gauge.noise / _WANDERING, 1.0) ** 2
        return _PATIENT * share if self._drains_freely else 0.0

    @property
    def easing(self) -> float:
        """The kPa to take off the cell pressure in the coming scan.

        As an unsaturated soil yields, it shrinks sideways the more it is shortened.
        """
        servo = self._cell.frame.servo
        may_ease = self._cell.is_net and self._sign > 0 and servo and servo.bears(1.0)
        return _EASING * max(min(self.lag - _EASED_AT, 1.0), 0.0) if may_ease else 0.0

    def _stress(self) -> float:
        """The radial stress that has been reached."""
        cell = self._cell
        servo = cell.pressures.servos["cell_pressure"]
        to_come = servo.set_point - servo.lagged  # not known before a resumed run's first scan
        return max(cell.radial_stress - (0.0 if math.isnan(to_come) else to_come), 1.0)

    def _look(self, servo: FrameServo, strain: float) -> Seen:
        readings, length = self._run.readings, 2 * self._run.readings["height"]
        wanted = (servo.position if self._by_transducer else servo.reading) + strain * length
        elapsed, self._seen = readings["time"] - self._seen, readings["time"]
        if not self._by_transducer:
            self._unsteady += 0.01 * (abs(servo.correction) - self._unsteady)
        quality = self._run.quality["excess_pore_pressure"]
        excess = self._excess.add(self._seen, self._cell.undrained_excess, quality)
        least = _LEAST_EXCESS + self._cell.excess_doubt + 3 * self._excess.error
        self._telling = self._telling + 1 if abs(excess) > least else 0
        news = min(1.0, elapsed / (spacing(self._quality) or elapsed))
        stresses = self._stress(), MEAN_EXCESS * excess
        return Seen(servo.position, wanted, length, elapsed, *stresses, self._gauge, news)

    def steer(self, period: float, *, is_ramping: bool) -> None:
        frame, lead = self._cell.steer(), self._lead
        self._period, servo = period, frame.servo
        strain = (self.held.size or 0.0) - self._size()
        if servo is None or math.isnan(strain):
            return
        seen, sign = self._look(servo, strain), self._sign
        if lead is None:
            by_stress = ByStress(seen, sign, self._cell.is_net)
            lead = by_stress if self._drains_freely else ByFlow(seen, sign, 0.0, 0.0)
        elif isinstance(lead, ByFlow):
            lead.add(seen, is_ramping=is_ramping)
        elif self._telling < _TELLING_SCANS:
            lead.add(seen)
        else:
            lead, self._drains_freely = ByFlow(seen, sign, lead.shortfall, lead.flow), False
        self._lead, self.error = lead, lead.shortfall / seen.length
        if isinstance(lead, ByFlow):
            frame.hold_position(lead.target, period, lead.speed)
        elif move := self._gentle_move(lead, servo, seen.length, is_ramping=is_ramping):
            frame.hold_position(servo.position, period, move / period)

    def _gentle_move(
        self, lead: ByStress, servo: FrameServo, length: float, *, is_ramping: bool
    ) -> float:
        coarseness, error = self._coarseness, lead.shortfall
        if is_ramping:
            self._left = abs(self.error)
        else:  # a small error that is put right at rest would move q much further than it ever did
            allowed = (self._left + _LARGEST_ERROR * coarseness / 2) * length
            error -= max(-allowed, min(error, allowed))
        correction = _SLACK_SHARE * error
        if servo.slack.is_bearing:
            most = _CREEPING * math.sqrt(coarseness)
            share = 1.0 if lead.is_eased else lead.share(self.lag, coarseness)
            correction = max(-most, min(share * error, most))
        move = lead.speed * self._period + correction
        # A sand remembers each reversal, so a ram that is ahead waits for the stress.
        is_back = move * self._sign < 0 and abs(self.lag) < (1 if is_ramping else 2)
        return 0.0 if is_back else move
