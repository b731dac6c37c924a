"""Follows a specimen's size from phase to phase, and derives its strains.

A phase's settings say what the gauges mean in it: with `docked` the ram's travel is the specimen's
shortening, and with `drainage = "drained"` the volume gauge is its loss of volume. Otherwise it
strains isotropically (with `swells`, by what the ram shows), or keeps its volume. Strains start
again from zero whenever a phase begins another activity. From the first thermal phase on, the
expansion of water, grains and apparatus is allowed for.
"""

import math
from collections.abc import Collection, Mapping
from typing import Any

from soilrig.core.errors import InputError
from soilrig.core.facts import Facts
from soilrig.core.record import Phase
from soilrig.core.scan import Readings
from soilrig.core.specimen import has_size, initial_area, initial_void_ratio
from soilrig.reduction.triaxial import formulas
from soilrig.reduction.triaxial.corrections import Corrections
from soilrig.reduction.triaxial.expansion import THERMAL_PHASES, Expansion, temperature_in
from soilrig.reduction.triaxial.gauges import read_gauges
from soilrig.reduction.triaxial.stresses import Stresses

# What an end condition can name, besides the rig's sensors.
DERIVED = (
    *("axial_strain", "radial_strain", "volumetric_strain", "shear_strain", "area", "height"),
    *("q", "t", "p", "p_effective", "s_effective", "stress_ratio", "excess_pore_pressure"),
    *("axial_stress", "axial_effective_stress", "radial_effective_stress", "void_ratio"),
    *("local_axial_strain", "local_radial_strain"),
)
# The activity of each phase that has one; the others carry on with the last.
ACTIVITIES = {
    **dict.fromkeys(("shear", "unloading", "reloading", "creep", "relax"), "shear"),
    **dict.fromkeys(("raise", "drain", "ramp", "k0", "b-check", "flow"), "preparation"),
    "cycle": "cycles",
    "history": "history",
}


class TriaxialState:
    """A triaxial specimen's size and activity, carried from phase to phase."""

    def __init__(self, test: str, facts: Facts, memory: dict[str, Any]) -> None:
        self._test, self.facts, self._memory = test, facts, memory
        self.corrections = Corrections(facts)
        self._stresses, self._expansion = Stresses(test, facts), Expansion(facts)
        self._is_natural = facts.get("strain_measure") == "natural"
        self._gauge_length = facts.number("local_gauge_length")
        self._lacks_datum = True
        if not memory:
            void_ratio = initial_void_ratio(facts)
            memory.update(
                height=facts.number("height"),
                area=initial_area(facts) if has_size(facts) else None,
                specific_volume=void_ratio and 1 + void_ratio[0],
                strains=[0.0, 0.0],  # axial and volumetric, at the start of the phase
                datums={},  # of the gauges, at the start of the phase
                zeros={},  # and at the start of the activity
                ram=[],
                settings={},
                activity="preparation",
                docked=False,
                drained=False,
                sheared=False,
            )
            self._consolidate_as_stated()

    @property
    def height(self) -> float | None:
        """That which strains refer to, as are `area` and `specific_volume`."""
        return self._memory["height"]  # type: ignore[no-any-return]

    @property
    def area(self) -> float | None:
        return self._memory["area"]  # type: ignore[no-any-return]

    @property
    def specific_volume(self) -> float | None:
        return self._memory["specific_volume"]  # type: ignore[no-any-return]

    @property
    def void_ratio(self) -> float | None:
        """At the size which strains refer to, with the grains as warm as the phase found them."""
        volume = self.specific_volume
        return volume and volume / self._grains(self._memory["datums"]) - 1

    @property
    def activity(self) -> str:
        return str(self._memory["activity"])

    @property
    def is_drained(self) -> bool:
        return bool(self._memory["drained"])

    def begin(self, phase: Phase, readings: Readings) -> None:
        memory = self._memory
        if phase.name in THERMAL_PHASES and math.isfinite(readings.get("temperature", math.nan)):
            memory.setdefault("first_temperature", readings["temperature"])
        gauges = self._gauges(readings, phase.settings)
        reached = self._strains(readings, gauges) if memory["datums"] else (0.0, 0.0)
        if all(strain is not None and math.isfinite(strain) for strain in reached):
            memory["strains"] = list(reached)
        activity = ACTIVITIES.get(phase.name, memory["activity"])
        loads = ACTIVITIES.get(phase.name, "preparation") != "preparation"
        # A file that gives strains has its own zero in each stage.
        if phase.settings.get("zeroed") or (
            loads and (activity != memory["activity"] or "travel" not in gauges)
        ):
            self._restart_strains(*memory["strains"])
            memory["zeros"] = dict(gauges)
        if loads and not memory["sheared"]:
            self._take_stated_size()
            if "travel" in gauges and "displacement_zero" in self.facts:
                gauges["travel"] = self.facts["displacement_zero"]
            memory["sheared"] = True
        was_drained = memory["drained"]
        drains = phase.name == "drain" or (loads and self._test == "triaxial-drained")
        memory["drained"] = phase.settings.get("drainage", "drained" * drains) == "drained"
        memory["docked"] = bool(phase.settings.get("docked", loads))
        memory.update(activity=activity, datums=gauges, settings=dict(phase.settings))
        memory["zeros"] = gauges | memory["zeros"]
        if "pore" in gauges and (activity == "preparation" or was_drained):
            memory["zeros"]["pore"] = gauges["pore"]
        self._lacks_datum = True

    def extend(self, readings: Readings) -> None:
        if self._lacks_datum:
            self._take_missing_datums(readings)
        try:
            self._derive(readings, readings)
        except ArithmeticError:
            readings["q"] = math.nan

    def derive(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Whatever follows from one scan, or from the columns of one phase."""
        derived: dict[str, Any] = {}
        self._derive(given, derived)
        return derived

    def _derive(self, given: Mapping[str, Any], out: dict[str, Any]) -> None:
        """A live scan is its own `out`, so nothing may be sought in `given` once it is derived."""
        memory, corrections = self._memory, self.corrections
        settings = memory["settings"]
        gauges = self._gauges(given, settings)
        axial, volumetric = self._strains(given, gauges)
        self._add_sizes(given, axial, volumetric, self._grains(gauges), out)
        if "local" in gauges or "belt" in gauges:
            self._add_local_strains(gauges, out)
        if settings.get("water") == "null" and "pore" in gauges:
            out["pore_pressure"] = gauges["pore"]
        if "load" in gauges and "area" in out:
            load = gauges["load"]
            if corrections.friction and "axial_displacement" in given:
                load = load - corrections.sliding(given["axial_displacement"], memory["ram"])
            if corrections.ram_area or corrections.friction:
                out["deviator_load"] = load
            q = formulas.deviator_stress(load, out["area"])
        elif (q := given.get("q")) is None:
            return
        if (corrections.membrane or corrections.paper) and memory["activity"] != "preparation":
            if not self.area or axial is None:
                raise InputError("a membrane or filter paper correction needs the diameter.")
            q = q - corrections.restraint(self.area, axial)
        pore = (gauges["pore"], memory["zeros"].get("pore", math.nan)) if "pore" in gauges else None
        share = settings.get("mean_excess", 1.0)
        self._stresses.add(given, q, pore, memory["drained"], share, out)

    def assumptions(self, columns: Collection[str], *, drained: bool) -> list[str]:
        made = self.corrections.statements() if "axial_load" in columns else ["q as given"]
        measure = "natural" if self._is_natural else "engineering"
        notes = [f"Corrections: {'; '.join(made)}; no others. Strains are {measure} strains."]
        if "local_axial_displacement" in columns and not self._gauge_length:
            notes.append('Local strain needs --set local_gauge_length="NUMBER mm".')
        return notes + self._stresses.assumptions(columns, drained=drained)

    def _take_missing_datums(self, readings: Readings) -> None:
        """A phase may have begun while a reading was missing."""
        memory = self._memory
        gauges, self._lacks_datum = self._gauges(readings, memory["settings"]), False
        for marks in (memory["datums"], memory["zeros"]):
            for name, datum in marks.items():
                if math.isnan(datum):
                    marks[name] = gauges.get(name, datum)
                    self._lacks_datum |= math.isnan(marks[name])

    def _gauges(self, given: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
        gauges = read_gauges(given, self.corrections, self._stresses.cell)
        if settings.get("water") == "null" and "back_pressure" in given:
            gauges["pore"] = given["back_pressure"]
        if (first := self._memory.get("first_temperature")) is not None:
            # While the bath only holds, a test need not stop for a lost thermometer.
            held = self._memory["datums"].get("temperature", first)
            now = temperature_in(given, math.nan if "temperature" in settings else held)
            gauges["temperature"] = now
            if "travel" in gauges:
                gauges["travel"] = gauges["travel"] + self._expansion.ram * (now - first)
        return gauges

    def _grains(self, gauges: Mapping[str, Any]) -> Any:
        """Their volume, over that before any heating."""
        if "temperature" not in gauges:
            return 1.0
        return self._expansion.grains(gauges["temperature"] - self._memory["first_temperature"])

    def _when_heated(self, gauged: Any, gauges: Mapping[str, Any]) -> Any:
        """The strain in this phase, where the gauge alone would give `gauged`."""
        memory, datums = self._memory, self._memory["datums"]
        volume = memory["height"] * memory["area"]
        solids = volume / memory["specific_volume"] * self._grains(datums)
        voids = volume * (1 - memory["strains"][1]) - solids
        temperatures = datums["temperature"], gauges["temperature"]
        return self._expansion.volume_lost(gauged * volume, *temperatures, voids, solids) / volume

    def _strains(self, given: Mapping[str, Any], gauges: Mapping[str, Any]) -> tuple[Any, Any]:
        """Engineering strains, axial and volumetric; None where nothing measures one."""
        memory = self._memory
        height, area = memory["height"], memory["area"]
        (axial, volumetric), datums = memory["strains"], memory["datums"]
        shrinkage: Any
        shortening: Any
        if not memory["drained"]:
            shrinkage = 0.0
        elif "water" in datums and height and area:
            shrinkage = (gauges["water"] - datums["water"]) / (height * area)
        else:
            shrinkage = given.get("volumetric_strain")
        is_sized = height and area and memory["specific_volume"]
        if "temperature" in datums and is_sized and shrinkage is not None:
            shrinkage = self._when_heated(shrinkage, gauges)
        if not memory["docked"]:
            if shrinkage is None:
                return None, None
            shortening = (1 - axial) * (1 - abs(1 - shrinkage / (1 - volumetric)) ** (1 / 3))
        elif "travel" in datums and height:
            shortening = (gauges["travel"] - datums["travel"]) / height
            if memory["settings"].get("swells"):
                shrinkage = (1 - volumetric) * (1 - (1 - shortening / (1 - axial)) ** 3)
        else:
            shortening = given.get("axial_strain")
        return (
            None if shortening is None else axial + shortening,
            None if shrinkage is None else volumetric + shrinkage,
        )

    def _add_sizes(
        self,
        given: Mapping[str, Any],
        axial: Any,
        volumetric: Any,
        grains: Any,
        out: dict[str, Any],
    ) -> None:
        memory = self._memory
        if volumetric is not None and ("void_ratio" in given or memory["specific_volume"]):
            if "void_ratio" in given:
                volume = 1 + given["void_ratio"]
            else:
                volume = memory["specific_volume"] * (1 - volumetric) / grains
            out["specific_volume"], out["void_ratio"] = volume, volume - 1
        if axial is not None and memory["height"]:
            out["height"] = memory["height"] * (1 - axial)
        if axial is not None and volumetric is not None and memory["area"]:
            is_loaded = memory["activity"] != "preparation"
            shape = self.corrections.area if is_loaded else formulas.corrected_area
            out["area"] = shape(memory["area"], axial, volumetric)
        if volumetric is not None:
            out["volumetric_strain"] = volumetric = self._stated(volumetric)
        if axial is not None:
            out["axial_strain"] = axial = self._stated(axial)
            if volumetric is not None:
                out["radial_strain"] = (volumetric - axial) / 2
                out["shear_strain"] = axial - volumetric / 3

    def _add_local_strains(self, gauges: Mapping[str, Any], out: dict[str, Any]) -> None:
        zeros, facts = self._memory["zeros"], self.facts
        if "local" in zeros and self._gauge_length and self.height:
            # The mounts have closed up with the specimen since they were set.
            length = self._gauge_length * self.height / (facts.number("height") or self.height)
            out["local_axial_strain"] = self._stated((gauges["local"] - zeros["local"]) / length)
        if "belt" in zeros and self.area:
            diameter = math.sqrt(4 * self.area / math.pi)
            out["local_radial_strain"] = self._stated((gauges["belt"] - zeros["belt"]) / diameter)

    def _stated(self, strain: Any) -> Any:
        return formulas.natural_strain(strain) if self._is_natural else strain

    def _consolidate_as_stated(self) -> None:
        """Isotropic shrinkage before the readings begin (Bardet 1997, 7-7)."""
        expelled = self.facts.number("consolidation_volume_change")
        if expelled and self.height and self.area:
            strain = expelled / (self.height * self.area)
            if strain >= 0.9:
                raise InputError("consolidation_volume_change is impossible in this specimen.")
            self._restart_strains(strain / 3, strain)

    def _take_stated_size(self) -> None:
        memory = self._memory
        height = self.facts.number("consolidated_height") or self.height
        area = self.facts.number("consolidated_area") or self.area
        if area is None and "diameter" in self.facts:
            area = initial_area(self.facts)
        if self.specific_volume and self.height and self.area and height and area:
            memory["specific_volume"] *= height * area / (self.height * self.area)
        memory["height"], memory["area"] = height, area

    def _restart_strains(self, axial: float, volumetric: float) -> None:
        memory = self._memory
        if self.area:
            memory["area"] = formulas.corrected_area(self.area, axial, volumetric)
        if self.height:
            memory["height"] *= 1 - axial
        if self.specific_volume:
            memory["specific_volume"] *= 1 - volumetric
        memory["strains"] = [0.0, 0.0]
