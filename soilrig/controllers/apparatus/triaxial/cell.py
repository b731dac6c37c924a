"""A triaxial cell as its stages see it: pressures trimmed, and q held once the ram is docked."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from soilrig.controllers.apparatus.suction.lines import SuctionLines, is_under_suction
from soilrig.controllers.apparatus.triaxial.end_of_primary import excess_in
from soilrig.controllers.apparatus.triaxial.lines import Lines, SaturatedLines
from soilrig.controllers.engine.run import Run
from soilrig.controllers.loops.frame import FrameLoop
from soilrig.controllers.loops.pressure import await_arrival, disagreement
from soilrig.core.facts import Fact
from soilrig.reduction.triaxial.corrections import Corrections

IDLE_PERIOD = 0.5  # s; a rig that can scan faster need not, while it only waits
# The transducer at the undrained end reads the top of a parabola, whose mean is this share of it.
MEAN_EXCESS = 2 / 3
_SLEW = 0.8  # of the rig's fastest change of pressure, leaving room for trim and lead
_ASTRAY = 0.5  # N: the period shortens when the load held strays by more
_LARGEST_LAG = 0.4  # kPa of q
_LONGEST_STRIDE = 1.0  # kPa in one scan, that the ram must keep up with
_SLOWEST_PACE = 0.05


@dataclass
class Ram:
    """How one stage leaves the ram and the specimen for the next."""

    seating_load: float | None = None  # None until the ram is docked
    q: float = 0.0  # that is being held
    is_at_rest: bool = False  # consolidated under that q, and not loaded since
    excess_allowed_for: float = 0.0  # of pore pressure, that the cell pressure now includes


@dataclass
class PoreOffset:
    """How far the pore pressure reads above the back pressure when the two are the same."""

    offset: float | None = None  # None until the specimen has been seen at rest


class Cell:
    """A triaxial cell's pressures and ram under control. A stage makes one at each entry.

    After a stage that controls suction it `is_net`: stresses count from the air pressure, drained
    means at constant suction, and undrained at constant water content.
    """

    def __init__(self, run: Run, lines: Lines | None = None) -> None:
        self.run, self.ram = run, run.carried(Ram)
        corrections = Corrections(run.facts)
        is_corrected = corrections.ram_area or corrections.friction
        self.load_name = "deviator_load" if is_corrected else "axial_load"
        self.frame = FrameLoop(run, load=self.load_name, compliance=corrections.compliance)
        self.can_pull = run.facts.get("top_cap") == "attached"
        self.lines = lines or (SuctionLines(run) if is_under_suction(run) else SaturatedLines(run))
        self.is_net, self.pressures = isinstance(self.lines, SuctionLines), self.lines.pressures
        run.tidy_up = self.lines.finish
        self._pore = run.carried(PoreOffset)
        self._is_steered = False
        self._calm = math.inf

    @property
    def is_docked(self) -> bool:
        return self.ram.seating_load is not None

    @property
    def seating_load(self) -> float:
        return self.ram.seating_load or 0.0

    @property
    def q(self) -> float:
        """The deviator stress that `scan` holds."""
        return self.ram.q

    @q.setter
    def q(self, q: float) -> None:
        self.ram.q = q

    @property
    def filtered_q(self) -> float:
        """As read, with the noise that the frame's loop can tell taken off."""
        readings, servo = self.run.readings, self.frame.servo
        noise = readings[self.load_name] - servo.load if servo else 0.0
        return readings["q"] - noise / self.newtons_per_kpa

    @property
    def q_error(self) -> float:
        """The standard error of one reading of q."""
        return self.frame.sensing.load_error / self.newtons_per_kpa

    @property
    def q_leeway(self) -> float:
        """How far from its target the frame's loop may leave q, and be content."""
        servo = self.frame.servo if self.is_docked else None
        return servo.leeway / self.newtons_per_kpa if servo else 0.0

    @property
    def free_q(self) -> float:
        """The q that is read with no load on the specimen: the load cell's error of zero."""
        free = self.frame.tuning.free_load
        return free / self.newtons_per_kpa if self.is_docked and free else 0.0

    def adopt_q(self) -> None:
        """From here on, hold the q that is read."""
        if not math.isnan(q := self.filtered_q):
            self.q = q

    @property
    def newtons_per_kpa(self) -> float:
        return self.run.readings["area"] / 1000

    @property
    def datum(self) -> float:
        """The pressure that a stage's stresses count from: the back pressure, or the air's."""
        return self.pressure("air_pressure" if self.is_net else "back_pressure")

    @property
    def radial_stress(self) -> float:
        """As aimed at: the cell pressure above `datum`."""
        return self.pressure("cell_pressure") - self.datum

    @property
    def reads_excess(self) -> bool:
        """Under a ceramic disc the transducer is at the drained end, and shows no excess."""
        return "pore_pressure" in self.run.readings and not self.is_net

    @property
    def excess(self) -> float:
        """Pore pressure above the back pressure; zero where it is not measured."""
        if self.is_net:
            return 0.0
        return excess_in(self.run.readings, self.pressure("back_pressure"))

    @property
    def undrained_excess(self) -> float:
        """`excess`, less what the two transducers are known to disagree by."""
        return 0.0 if self.is_net else self.excess - (self._pore.offset or 0.0)

    @property
    def excess_doubt(self) -> float:
        """How far `undrained_excess` may be from zero at rest, apart from noise."""
        is_known = self._pore.offset is not None or not self.reads_excess
        return 0.0 if is_known else disagreement(self.pressure("back_pressure"))

    def note_rest(self, excess: float) -> None:
        """`excess` was read with no water moving, so it is the transducers' own, if it can be."""
        if abs(excess) <= disagreement(self.pressure("back_pressure")) + 1:
            self._pore.offset = excess

    def pressure(self, role: str) -> float:
        """As aimed at, or with no controller as read."""
        return self.lines.pressure(role)

    async def phase(
        self, name: str, *identity: object, drained: bool | None = None, **settings: Fact
    ) -> bool:
        """`run.phase`, telling the reduction what the gauges mean. The stage sets the valve."""
        settings = self._meaning(drained, settings)
        if is_due := await self.run.phase(name, *identity, **settings):
            self.lines.note_phase(name, settings)
        return is_due

    async def new_phase(self, name: str, drained: bool, **settings: Fact) -> None:
        """`run.new_phase`, with the valve set."""
        settings = self._meaning(drained, settings)
        await self.run.new_phase(name, **settings)
        self.lines.note_phase(name, settings)
        self.drain(drained)

    async def loading(self, name: str, drained: bool, *identity: object, **settings: Fact) -> bool:
        """A phase of loading slow enough for pore pressure to keep its shape; it sets the valve."""
        if drained:
            settings["mean_excess"] = MEAN_EXCESS
        if is_due := await self.phase(name, *identity, drained=drained, **settings):
            self.drain(drained)
            self.ram.is_at_rest = False
        return is_due

    def _meaning(self, drained: bool | None, settings: dict[str, Fact]) -> dict[str, Fact]:
        settings |= self.lines.meaning(drained)
        if self.is_docked:
            settings.setdefault("docked", True)
        return settings

    def drain(self, is_open: bool) -> None:
        self.lines.drain(is_open)

    def aim(self, role: str, pressure: float, rate: float = 0.0) -> None:
        """`pressure` is for the end of the next scan."""
        self.lines.aim(role, pressure, rate)

    def load_for(self, q: float) -> float:
        """A cap that only rests on the specimen keeps the load that it was seated with."""
        readings = self.run.readings
        load = readings[self.load_name] + (q - readings["q"]) * self.newtons_per_kpa
        if math.isnan(load):
            self.run.need("q")
        return load if self.can_pull else max(load, self.seating_load)

    def shortfall(self, q: float) -> float:
        """How far q is below this, without the noise."""
        servo = self.frame.servo
        return (self.load_for(q) - servo.load) / self.newtons_per_kpa if servo else math.nan

    def steer(self) -> FrameLoop:
        """The frame, for a stage that moves it itself in the coming scan."""
        self._is_steered = True
        return self.frame

    def period(self, wanted: float) -> float:
        """The nearest that the frame's loop allows. It crosses backlash by small, quick steps."""
        if not self.is_docked:
            return self.run.period(wanted)
        is_seeking = (servo := self.frame.servo) and servo.is_seeking
        return self.frame.period(min(wanted, IDLE_PERIOD) if is_seeking else wanted)

    async def wait(self, wanted: float) -> None:
        """One scan with nothing to do but hold."""
        await self.scan(self.holding_period(max(wanted, IDLE_PERIOD)))

    def holding_period(self, wanted: float) -> float:
        """Sooner than wanted while q is hard to hold."""
        if self.is_docked:
            allowed = max(_ASTRAY / self.newtons_per_kpa, 2.5 * self.q_error, 1.2 * self.q_leeway)
            is_astray = abs(self.shortfall(self.q)) > allowed
            calm = (
                min(self._calm, self.run.period(wanted)) if self._calm < math.inf else IDLE_PERIOD
            )
            self._calm = wanted = min(
                wanted, max(calm * (0.9 if is_astray else 1.05), self.frame.beat)
            )
        return self.period(wanted)

    async def stand(self, wanted: float) -> None:
        """One scan with the frame left alone."""
        self.steer()
        await self.scan(wanted)

    async def scan(self, wanted: float) -> None:
        period = self.run.period(wanted)
        if self.is_docked and not self._is_steered:
            period = self.frame.period(period)
            self.frame.hold_load(self.load_for(self.q), period)
        self._is_steered = False
        await self.lines.scan(period)

    async def ramp(self, goals: Mapping[str, float], rate: float | None = None) -> None:
        """All arrive at once along a straight line, so their differences keep their signs."""
        run = self.run
        rate = min(rate or math.inf, _SLEW * run.rig.limits.pressure_rate)
        gap = max(abs(goal - self.pressure(role)) for role, goal in goals.items())
        step = 0.5 if self.is_docked else max(0.25, rate * IDLE_PERIOD if rate > 1 else 0)
        while gap > 0:
            period = self.frame.period(step / rate) if self.is_docked else run.period(step / rate)
            stride = min(rate * period, _LONGEST_STRIDE) if self.is_docked else rate * period
            share = min(1.0, self._pace() * stride / gap)
            for role, goal in goals.items():
                self.aim(role, goal + (self.pressure(role) - goal) * (1 - share))
            gap *= 1 - share
            await self.scan(period)
        await await_arrival(run, goals, self.wait)
        while not all(self.pressures.is_settled(role) for role in goals if run.has(role)):
            await self.wait(1.0)

    def _pace(self) -> float:
        """The share of its rate that a ramp may have: a ram that lags distorts a soft specimen."""
        if not (self.is_docked and self.frame.servo):
            return 1.0
        allowed = max(_LARGEST_LAG, 2.5 * self.q_error, 1.2 * self.q_leeway)
        return max(_SLOWEST_PACE, min(2 * (1 - abs(self.shortfall(self.q)) / allowed), 1.0))
