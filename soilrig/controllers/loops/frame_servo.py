"""Chooses a frame's moves so that load or position follows a target, with no gain to set."""

import math

from soilrig.controllers.loops.estimators.drag import Drag
from soilrig.controllers.loops.estimators.response import LateTravel, Responses
from soilrig.controllers.loops.estimators.roughness import Roughness
from soilrig.controllers.loops.estimators.sensing import Sensing
from soilrig.controllers.loops.estimators.slack import Slack
from soilrig.controllers.loops.estimators.top_position import TopPosition
from soilrig.core.quality import LONGEST_LATENCY

FIRST_STIFFNESS = 5000.0  # N/mm. Too stiff a guess is only slow; too soft a one overshoots.
_SHARE = 0.35  # of the error, corrected in each scan
_KNOWN = 0.3  # the doubt, as a share of a stiffness, below which it is believed
_SEEKING = 25  # steps through backlash of unknown length each add this part of the way gone
_FEELING = 4  # and no more than this part of the way gone past the length that is known
_MOST_BLIND = 20.0  # N that such a step may put on the stiffest specimen
_WORTH_TURNING = 1.6  # times the load's scatter, in a steady hold
_RELAXING = 8  # scans that a load is given to come back by itself
_RESTLESS = 30  # scans: reversals that come closer are hunting
_WIDEST_DEAD_ZONE = 10.0  # N: the stick and slip of the roughest ordinary ram
_STIFFEST_FRAME = 50_000.0  # N/mm
_SPRING_BACK = 0.25  # mm in which a specimen may shed its whole load, however softly it took it on
_LONGEST_BACKLASH = 0.22  # mm, of an ordinary frame
_RESTIFFENED, _OVERSHOOT = 0.25, 0.1  # shares of the stiffest cycle, and of the amplitude
_LEAD = 2.0  # amplitudes of a cycle, by which the load may be ahead before it is turned back
_MOST_LOST = 0.7  # of a move, that is allowed for as going into the frame


class FrameServo:
    """Give it every scan's readings with `observe`, and every move made with `moved`.

    Both modes share all that is learnt, and each move is worked out afresh from the present error
    and the moves really made. So nothing winds up at a limit, and a change of mode has no bump.
    """

    def __init__(
        self,
        load: float,
        position: float,
        compliance: float,
        sensing: Sensing,
        stiffest: float = FIRST_STIFFNESS,
    ) -> None:
        self.sensing, self.slack = sensing, Slack()
        self.stiffest = stiffest  # what to expect after a reversal
        self._ceiling = 2 * (1 / compliance if compliance else _STIFFEST_FRAME)
        self._responses, self._late = Responses(load, stiffest, self._ceiling), LateTravel()
        self.roughness, self.drag = Roughness(), Drag()
        self._travel = TopPosition(position, load, compliance, sensing.travel_error)
        self._stiffest_of_stroke = 0.0
        self._borne = self._idle = 0.0  # of the moves since the last scan
        self._beyond = 0.0  # how far they went past the backlash that is known
        self._likely = self._unsure = 0.0  # how far they should have moved the specimen
        self._speed, self._elapsed = 0.0, math.inf
        self._relaxation = 0.0  # how far the load would change in a scan, with the frame at rest
        self._haste = 0.0  # the greatest speed lately
        self._is_cycling, self._stroke = False, math.inf  # the travel since the last reversal
        self.dead_zone, self._since_reversal = 0.0, _RESTLESS
        self._strayed = 0.0  # the furthest that the load has passed its target since then
        self._holds_load, self._load_read = False, load
        self._amplitude, self._turned_at = math.inf, load  # of the load, in cycles
        self._secant = 0.0  # the greatest from one turn of a cycle to the next
        self.is_seeking = False  # the last move was a step through backlash of unknown length
        self.reading = position  # unfiltered

    @property
    def load(self) -> float:
        """With the noise filtered off, as is `position`."""
        return self._responses.best.load

    @property
    def position(self) -> float:
        return self._travel.position

    @property
    def correction(self) -> float:
        """The part of the last change of `position` that was second thoughts, and not motion."""
        return self._travel.correction

    @property
    def stiffness(self) -> float:
        """Of specimen and frame in series, N/mm."""
        return self._responses.best.stiffness

    @property
    def noise(self) -> float:
        """Of one reading of the load."""
        return self.sensing.load_error

    @property
    def scatter(self) -> float:
        """Of the load about its trend: the noise, or more where the ram moves in jumps."""
        return math.hypot(self.noise, self.roughness.beyond(self.noise))

    @property
    def leeway(self) -> float:
        """The error of load that is not worth a reversal. Nothing may wait for a smaller one."""
        return max(_WORTH_TURNING * self.scatter, self.dead_zone)

    @property
    def _telling_step(self) -> float:
        """The travel that is lost in the noise of what is being held."""
        by_load = self.noise / self.stiffest
        return by_load if self._holds_load else min(by_load, self.sensing.travel_error / 2)

    def expect_cycles(self, amplitude: float = math.inf) -> None:
        """A cycle is judged by its two peaks, where neither noise nor lag is averaged away."""
        self._amplitude = amplitude
        if not self._is_cycling:
            self._is_cycling = True
            self._responses.add_calmer()

    def bears(self, direction: float) -> bool:
        return self.slack.is_bearing and self.slack.side * direction > 0

    def observe(self, load: float, position: float, elapsed: float) -> None:
        """`load` includes the `drag`. `position` is NaN with no displacement transducer."""
        responses, slack, sensing = self._responses, self.slack, self.sensing
        shown = self._late.shown(self._beyond, elapsed, sensing)
        self.drag.follow(shown * self._ceiling / 2)
        load -= self.drag.force
        rise = load - self._load_read
        self._load_read, noise, self._elapsed = load, self.noise, elapsed
        self.dead_zone, self._since_reversal = 0.999 * self.dead_zone, self._since_reversal + 1
        speed, before = self._borne / elapsed, self._speed
        self.reading, self._speed = position, speed
        if not math.isnan(position):
            oldest = sensing.travel_age + LONGEST_LATENCY  # nothing times a dial
            self._haste *= math.exp(-elapsed / oldest)
            self._haste = max(self._haste, abs(self._beyond) / elapsed)
            stale, late = self._haste * sensing.travel_age / 3, self._haste * oldest
            error = math.hypot(sensing.travel_error, self._travel.compliance * noise, stale)
            self._travel.update(position, load, self._likely, self._unsure, error, late)
        if not slack.is_bearing and slack.gap:
            unseen = abs(self._late.pending)
            if slack.watch(
                load,
                position,
                noise,
                sensing.travel_error,
                self.stiffest,
                unseen,
                sensing.delay > 0,
            ):
                responses.restart(self.stiffest)
                self.roughness.restart()
                if (swing := abs(load - self._turned_at)) > self._amplitude and self._stroke:
                    self._secant = max(self._secant, swing / self._stroke)
                self._stiffest_of_stroke, self._stroke, self._turned_at = 0.0, 0.0, load
            responses.coast(load, elapsed, noise)
        else:
            # A reading of uncertain age is a reading of an uncertain place.
            mistimed = math.hypot(
                (speed - before) * sensing.delay_doubt, speed * sensing.renewal / 4
            )
            self.roughness.add(shown, load, max(self.stiffness, self.stiffest / 4), noise)
            error = math.hypot(self.scatter, self.stiffness * mistimed)
            responses.update(load, shown, elapsed, error)
            best = responses.best
            self._relaxation = rise - self.stiffest * shown
            if best.doubt < _KNOWN * best.stiffness and best.stiffness > self._stiffest_of_stroke:
                self._stiffest_of_stroke = best.stiffness
                self.stiffest = max(best.stiffness, self.stiffest / 3)
        self.is_seeking = (
            self._holds_load and (self._idle > 0 or slack.is_unsure) and not slack.is_bearing
        )
        self._borne = self._idle = self._beyond = self._likely = self._unsure = 0.0

    def moved(self, move: float) -> None:
        # Of the filtered load and the last reading, the one that makes a false alarm less likely.
        load = (max if move > 0 else min)(self.load, self._load_read)
        is_known, free = self.slack.backlash > 0, self.slack.free_travel(math.copysign(1, move))
        borne = self.slack.take(move, load, self.reading)
        beyond = math.copysign(max(abs(move) - free, 0.0), move)
        if is_known and not self.slack.is_bearing:
            doubt = 3 * self._telling_step  # as closely as the backlash is known
            self._likely, self._unsure = self._likely + beyond, min(doubt, abs(move))
        else:
            self._likely, self._unsure = self._likely + borne, abs(move - borne)
        self._borne, self._beyond = self._borne + borne, self._beyond + beyond
        self._stroke += abs(borne)
        self._idle += abs(move - borne)

    def cut_short(self, by: float) -> None:
        """The last move was stopped, and `by` is to be added to it."""
        if self.slack.is_bearing:
            self._borne, self._likely = self._borne + by, self._likely + by
            self._beyond += by
        else:
            self.slack.gap += by

    def move_for_load(self, target: float, rate: float, period: float) -> float:
        """The move for the coming period. `target` is for now, and changes at `rate` a second."""
        best, slack, self._holds_load = self._responses.best, self.slack, True
        late = self.sensing.delay + self.sensing.lag
        error = target - best.load - best.stiffness * self._late.pending * slack.is_bearing
        error -= best.drift * min(late, period)
        self._strayed = max(self._strayed, slack.side * (self._load_read - target))
        ahead = rate * period - best.drift * best.reach(period)
        wanted = ahead + _SHARE / (1 + late / period / 2) * error
        if slack.is_bearing:
            # Carry on as before, and correct that with caution: steady motion needs no stiffness.
            steady = self._speed * best.reach(period)
            cautious = best.stiffness + best.doubt
            if late > period / 2 and not (rate or self._is_cycling):
                cautious = max(cautious, self.stiffest / 2)  # a late reading cannot bear more gain
            move = steady + (wanted - best.stiffness * steady) / cautious
            if move * slack.side >= 0:
                return slack.side * min(abs(move), self._longest(error, steady, rate, period))
        direction = math.copysign(1.0, wanted)
        if self.bears(direction) or not self._is_worth_turning(direction, error + ahead, rate):
            return 0.0
        if slack.is_bearing:
            self._note_reversal(abs(error), is_steady=not self._is_cycling)
        return self.take_up(wanted / self.stiffest)

    def _longest(self, error: float, steady: float, rate: float, period: float) -> float:
        """The move that is safe, should the specimen prove far stiffer than it now seems."""
        late = self.sensing.delay + self.sensing.lag
        if self._secant and late > period / 2:
            # A sand that flows will stiffen again, and the readings will not show it at once.
            unseen = (abs(error) + _OVERSHOOT * self._amplitude) / (_RESTIFFENED * self._secant)
            return unseen * period / (late + period)
        if rate or self._is_cycling:
            return math.inf
        if self._stroke < _LONGEST_BACKLASH:  # a load that drifted may have passed for its end
            return max(2 * abs(error), _MOST_BLIND) / self.stiffest
        # A specimen that consolidates seems soft, but is stiff to any change of speed.
        return abs(steady) + 2 * (abs(error) + self.noise) / self.stiffest

    def _is_worth_turning(self, direction: float, error: float, rate: float) -> bool:
        if direction * rate > 0:
            return direction * error > (0.0 if self._is_cycling else self.leeway)
        if direction * rate < 0 and abs(error) < _LEAD * self._amplitude < math.inf:
            return False  # a load that is ahead of its wave is soon caught up with
        is_unseen = abs(self._late.pending) * self.stiffest > self.noise
        is_relaxing = abs(error) < _RELAXING * direction * self._relaxation
        if self.slack.is_bearing and (is_unseen or is_relaxing):
            return False  # the load may come back by itself, with the frame at rest
        return direction * error > self.leeway

    def _note_reversal(self, error: float, *, is_steady: bool) -> None:
        """Reversals that come close together are hunting, and each makes the next one gentler."""
        self.stiffest = max(self.stiffest, min(abs(self.load) / _SPRING_BACK, self._ceiling / 2))
        is_restless = self._since_reversal < (_RESTLESS if is_steady else _RESTLESS / 2)
        if is_restless and self._strayed > 3.5 * self.noise:
            # The specimen is stiffer than it seemed, or the backlash shorter.
            self.stiffest = min((1.3 if is_steady else 1) * self.stiffest, self._ceiling)
            self.slack.backlash -= min(self._strayed / self.stiffest / 2, self.slack.backlash / 20)
        if is_restless and is_steady and error > 6 * self.noise:
            # A ram that slips past a steady load at each reversal is left to rest further from it.
            self.dead_zone = min(max(1.3 * self.dead_zone, 3 * self.noise), _WIDEST_DEAD_ZONE)
        self._since_reversal, self._strayed = 0, 0.0

    def move_for_position(self, target: float, rate: float, period: float) -> float:
        error, self._holds_load = target - self.position, False
        move = rate * period + _SHARE * error
        if self.bears(move):
            # A stiff specimen leaves part of each move in the frame.
            best = self._responses.best
            if self._is_cycling and best.doubt < _KNOWN * best.stiffness:
                compliance = max(self._travel.compliance, 0.0)
                move += compliance * best.drift * best.reach(period)
                return move / (1 - min(compliance * best.stiffness, _MOST_LOST))
            lost = self._travel.compliance * (best.stiffness - best.doubt / 2)
            return move + rate * period * (1 / (1 - max(0.0, min(lost, _MOST_LOST))) - 1)
        direction = math.copysign(1.0, move)
        if direction * (error + rate * period) < max(2 * self._travel.doubt, 2e-4):
            return 0.0
        return self.take_up(move)

    def take_up(self, move: float) -> float:
        """`move` and the backlash known; then by steps that load the stiffest specimen little."""
        slack, direction = self.slack, math.copysign(1.0, move)
        if slack.is_unsure:
            return 0.0
        past = abs(slack.gap) - slack.backlash * abs(slack.side)
        growing = min(abs(slack.gap) / _SEEKING, past / _FEELING, _MOST_BLIND / self.stiffest)
        least = max(self._telling_step, growing)
        if not slack.backlash:  # it is either unknown, or nothing: the first steps will tell
            least = max(least, min(abs(slack.gap), 3 * self._telling_step))
        # Several steps may be made before the first of them shows.
        least /= 1 + (self.sensing.delay + self.sensing.lag) / self._elapsed
        beyond = abs(move) if direction == slack.side else max(abs(move), least)
        return direction * (slack.free_travel(direction) + beyond)
