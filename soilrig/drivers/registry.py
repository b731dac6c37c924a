"""Finds a rig's drivers and builds its instruments. No port is opened here."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import ModuleType

from soilrig.core.discovery import find_module, module_names
from soilrig.core.errors import InputError, suggest
from soilrig.core.extensions import DRIVERS_GROUP, advertised
from soilrig.core.rig import Rig
from soilrig.core.schema import validate
from soilrig.core.wiring import actuator_kind
from soilrig.drivers.instrument import (
    HasOutputs,
    Hazardous,
    Instrument,
    OutputKind,
    Setup,
)
from soilrig.drivers.roles import InstrumentError, Operator, Sensors
from soilrig.drivers.settings import DriverSettings
from soilrig.drivers.transports.bus import Buses
from soilrig.drivers.transports.settings import PortSettings

_BUILT_IN = "soilrig.drivers.instruments"
_OUTPUT_NAMES = {
    "pressure": "control a pressure",
    "frame": "move a frame",
    "valve": "work a valve",
    "temperature": "control a temperature",
    "bender": "work bender elements",
    "generator": "send a pulse",
    "oscilloscope": "record a pulse",
    "analog": "give an analogue output",
    "relay": "switch a relay",
}


def driver_names() -> list[str]:
    return sorted({*module_names(_BUILT_IN), *advertised(DRIVERS_GROUP).names})


def find_driver(name: str) -> ModuleType:
    if name in module_names(_BUILT_IN):
        return find_module(_BUILT_IN, name, "driver")
    for entry in advertised(DRIVERS_GROUP).select(name=name):
        try:
            module: ModuleType = entry.load()
        except Exception as error:
            raise InputError(f'driver = "{name}" cannot be loaded: {error!r}.') from error
        return module
    if name.lower().startswith(("gds", "vj")):
        raise InputError(
            f'driver = "{name}": no protocol is public for GDS or VJ Tech controllers. The driver '
            '"follow" reads the log of their own program, and "gds-serial-pad" a GDS pad.'
        )
    raise InputError(f'driver = "{name}" is not a known driver. {suggest(name, driver_names())}')


class Nobody:
    """The operator of a rig at which no person can be asked."""

    async def ask(self, question: str, *, physical: bool = False) -> str:
        raise InstrumentError(f"Nobody is there to answer: {question}")


@dataclass(frozen=True)
class Member:
    """An instrument of a rig."""

    name: str
    driver: ModuleType
    settings: DriverSettings
    setup: Setup
    instrument: Instrument


@dataclass(frozen=True)
class _Claim:
    instrument: str
    channel: str | None
    output: object
    user: str


class _Placed(InputError):
    """Its message already says where."""


class Instruments:
    """Every instrument of a rig that is not simulated, checked against its wiring."""

    def __init__(
        self,
        rig: Rig,
        place: str,
        *,
        operator: Operator | None = None,
        now: Callable[[], float] = time.monotonic,
        buses: Buses | None = None,
    ) -> None:
        self.rig, self.place = rig, place
        self.buses = buses or Buses()
        self.members: dict[str, Member] = {}
        self.latest: Callable[[str], float] = lambda sensor: math.nan  # set by whoever polls
        self._operator, self._now = operator or Nobody(), now
        self._building: list[str] = []
        self._claims: list[_Claim] = []
        for name, table in rig.instrument.items():
            if table.driver != "simulated":
                self._member(name)
        self.raw_units = {
            name: self._raw_unit(name)
            for name, sensor in rig.sensor.items()
            if sensor.instrument in self.members
        }
        self.actuators = {
            role: self._actuator(role)
            for role, wiring in rig.actuator.items()
            if wiring.instrument in self.members
        }

    def channel(self, sensor: str) -> str:
        wiring = self.rig.sensor[sensor]
        if wiring.channel is not None:
            return wiring.channel
        driver = find_driver(self.rig.instrument[wiring.instrument].driver)
        known: tuple[str, ...] = getattr(driver, "CHANNELS", ())
        fitting = known if len(known) == 1 else [c for c in known if c in sensor.split("_")]
        return fitting[0] if len(fitting) == 1 else sensor

    def hazards(self) -> list[str]:
        """Warnings about what this rig cannot promise when the program dies or restarts."""
        found = []
        for name, member in self.members.items():
            if isinstance(member.instrument, Hazardous):
                found += [f"{name}: {hazard}" for hazard in member.instrument.hazards()]
            users = sorted({claim.user for claim in self._claims if claim.instrument == name})
            if users and isinstance(member.settings, PortSettings) and member.settings.resets:
                found.append(
                    f"{name} restarts whenever its port is opened, and its outputs then fall to "
                    f"zero. It drives {', '.join(users)}: a pressure it holds is lost for some "
                    "seconds on every start, resume and probe."
                )
        return found

    @contextmanager
    def _at(self, table: str) -> Iterator[None]:
        try:
            yield
        except _Placed:
            raise
        except InputError as error:
            raise _Placed(f"{self.place}, [{table}]: {error}") from None

    def _member(self, name: str) -> Member:
        if name in self.members:
            return self.members[name]
        if name not in self.rig.instrument or self.rig.instrument[name].driver == "simulated":
            raise InputError(
                f'"{name}" is not a real instrument of this rig. '
                f"{suggest(name, self.rig.instrument)}"
            )
        if name in self._building:
            raise InputError(f"{name} is built from itself.")
        table = self.rig.instrument[name]
        with self._at(f"instrument.{name}"):
            driver = find_driver(table.driver)
        try:
            place = f"{self.place}, [instrument.{name}]"
            settings = validate(driver.Settings, table.model_extra or {}, place)
        except InputError as error:
            raise _Placed(str(error)) from None
        self._building.append(name)
        with self._at(f"instrument.{name}"):
            setup = self._setup(name, settings)
            instrument = driver.create(settings, setup)
        self._building.pop()
        self.members[name] = Member(name, driver, settings, setup, instrument)
        return self.members[name]

    def _setup(self, name: str, settings: DriverSettings) -> Setup:
        inputs = [
            channel
            for sensor, wiring in self.rig.sensor.items()
            if wiring.instrument == name
            for channel in (self.channel(sensor), *wiring.companion_channels)
        ]
        return Setup(
            name=name,
            inputs=tuple(dict.fromkeys(inputs)),
            roles={
                self._output_channel(role): role
                for role, wiring in self.rig.actuator.items()
                if wiring.instrument == name
            },
            period=getattr(settings, "period", None) or self.rig.scan.period,
            buses=self.buses,
            now=self._now,
            operator=self._operator,
            output_of=lambda other, kind, channel: self._output(other, kind, channel, name),
            reading_of=self._reading_of,
        )

    def _reading_of(self, sensor: str) -> Callable[[], float]:
        if sensor not in self.rig.sensor:
            raise InputError(
                f'"{sensor}" is not a sensor of this rig. {suggest(sensor, self.rig.sensor)}'
            )
        return lambda: self.latest(sensor)

    def _output_channel(self, role: str) -> str | None:
        wiring = self.rig.actuator[role]
        driver = find_driver(self.rig.instrument[wiring.instrument].driver)
        named_by_role = getattr(driver, "OUTPUTS_BY_ROLE", False) and wiring.channel is None
        return role if named_by_role else wiring.channel

    def _output(self, name: str, kind: OutputKind, channel: str | None, user: str) -> object:
        instrument = self._member(name).instrument
        output = instrument.output(kind, channel) if isinstance(instrument, HasOutputs) else None
        if output is None:
            driver = self.rig.instrument[name].driver
            raise InputError(f'{name} (driver "{driver}") cannot {_OUTPUT_NAMES[kind]}.')
        for claim in self._claims:
            if claim.instrument == name and (claim.channel == channel or claim.output is output):
                raise InputError(f"that output of {name} already serves {claim.user}.")
        self._claims.append(_Claim(name, channel, output, user))
        return output

    def _raw_unit(self, sensor: str) -> str:
        wiring = self.rig.sensor[sensor]
        instrument = self.members[wiring.instrument].instrument
        with self._at(f"sensor.{sensor}"):
            if not isinstance(instrument, Sensors):
                raise InputError(f"{wiring.instrument} has no inputs.")
            for companion in wiring.companion_channels:
                instrument.unit(companion)
            return instrument.unit(self.channel(sensor))

    def _actuator(self, role: str) -> object:
        with self._at(f"actuator.{role}"):
            kind = actuator_kind(role)
            if kind is None:
                raise InputError(
                    "a role's name must end in pressure, frame or valve, or be temperature or "
                    "bender."
                )
            name = self.rig.actuator[role].instrument
            return self._output(name, kind, self._output_channel(role), role)
