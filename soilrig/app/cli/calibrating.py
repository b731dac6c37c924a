"""What `calibrate` asks and prints."""

import asyncio
from dataclasses import dataclass
from pathlib import Path

from soilrig.acquisition.calibrate import resolve_calibration
from soilrig.acquisition.fitting import Fit, Points, fit_calibration
from soilrig.app.cli.output import print_json, print_reductions, print_table, print_warnings, say
from soilrig.app.cli.prompts import Keyboard, confirmed
from soilrig.app.commissioning import calibrating
from soilrig.app.commissioning.calibration_table import read_points
from soilrig.app.commissioning.rig_file import require_editable
from soilrig.app.commissioning.sampling import open_sampler, raw_unit_of, require_sensors
from soilrig.app.documents import Document
from soilrig.app.locks import rig_lock
from soilrig.app.setup import load_rig
from soilrig.core import units
from soilrig.core.errors import InputError
from soilrig.core.rig import Rig
from soilrig.core.wiring import SensorSettings

_POOR_FIT = 0.01  # of the span
_LONGEST_VALIDITY = 100 * 365.25 * 86400


@dataclass(frozen=True)
class Request:
    table: Path | None
    degree: int
    valid_for: str
    reference_uncertainty: str
    note: str | None
    yes: bool
    as_json: bool


def calibrate_in_terminal(
    rig_name: str | None, name: str | None, request: Request, run: str | None, db: str
) -> None:
    valid_for = _option("--valid-for", request.valid_for, units.TIME, _LONGEST_VALIDITY)
    doubt = _option("--reference-uncertainty", request.reference_uncertainty, units.RATIO, 0.2)
    fit_calibration(range(9), range(9), request.degree)  # a bad degree is refused before any work
    if rig_name is None or name is None:
        if rig_name or run or not request.table:
            raise InputError("Name a rig and a sensor: soilrig calibrate rigs/mine.toml axial_load")
        points = read_points(request.table)
        _finish(_report(points, _fit(points, request), request), request)
        return
    rig, path = load_rig(rig_name)
    require_sensors(rig, path, [name])
    if run and not request.table:
        _reduce_again(db, run, name, rig.sensor[name], path, request)
        return
    if not run:
        require_editable(path)
    points = read_points(request.table) if request.table else _live(rig, path, name)
    fit = _fit(points, request)
    calibration = calibrating.new_calibration(
        rig.sensor[name],
        points,
        fit,
        valid_for=valid_for,
        reference_uncertainty=doubt,
        note=request.note,
    )
    sensor = calibrating.recalibrated(rig.sensor[name], calibration)
    resolve_calibration(name, sensor, raw_unit_of(rig, path, name), str(path))
    document = _report(points, fit, request)
    if run:
        _reduce_again(db, run, name, sensor, path, request, calibration=document)
        return
    is_saved = request.yes or confirmed(f"Save this as version {calibration.version} in {path}?")
    if is_saved:
        calibrating.save_calibration(path, name, calibration)
    lost_zero = " Its earlier zero no longer applies." if rig.sensor[name].zero else ""
    saved = f"Saved as version {calibration.version}, due on {calibration.due}.{lost_zero}"
    say(saved if is_saved else "Not saved; --yes saves without asking.", stderr=request.as_json)
    _finish(document | {"saved": is_saved, "version": calibration.version}, request)


def _option(option: str, text: str, dimension: units.Dimension, most: float) -> float:
    try:
        value = units.parse_quantity(text, dimension)
    except InputError as error:
        raise InputError(f'{option} "{text}" {error}') from None
    if not 0 <= value <= most:
        raise InputError(f'{option} "{text}" is out of range.')
    return value


def _live(rig: Rig, path: Path, name: str) -> Points:
    async def take() -> Points:
        async with open_sampler(rig, path, [name], Keyboard()) as sampler:
            await sampler.sample()  # a dead sensor is found before any weight is lifted
            return await calibrating.take_points(name, sampler, Keyboard())

    with rig_lock(rig):
        return asyncio.run(take())


def _fit(points: Points, request: Request) -> Fit:
    try:
        return fit_calibration(points.raw, points.reference, request.degree, points.noise)
    except InputError as error:
        if points.raw and not request.table:  # they took work, and can go into a table
            say(f"raw [{points.raw_unit}],reference [{points.unit}]", stderr=True)
            for raw, reference in zip(points.raw, points.reference, strict=True):
                say(f"{raw:.9g},{reference:.9g}", stderr=True)
        raise InputError(f"{request.table}: {error}" if request.table else str(error)) from None


def _report(points: Points, fit: Fit, request: Request) -> Document:
    unit, results, absent = points.unit, {}, {}
    for power, coefficient in enumerate(fit.coefficients):
        per = (
            ""
            if not power
            else f" per {points.raw_unit}"
            if power == 1
            else f" per ({points.raw_unit})^{power}"
        )
        results[f"c{power}"] = {"value": coefficient, "unit": unit + per, "method": "least squares"}
    worst = max(map(abs, fit.residuals))
    few = "there is no point to spare"
    for name, value, shown_in, method, lack in (
        ("largest_residual", worst, unit, "reference less fitted", ""),
        (
            "non_linearity",
            fit.non_linearity,
            "%",
            "of the span, from the best line",
            "it needs three levels",
        ),
        (
            "hysteresis",
            fit.hysteresis,
            "%",
            "of the span, down against up",
            "the points go one way only",
        ),
        ("uncertainty", fit.uncertainty, unit, "standard, of one reading", few),
        ("gain_uncertainty", fit.gain_uncertainty, "%", "standard, of the fit alone", few),
    ):
        if value is None:
            absent[name] = lack
        else:
            is_share = name not in ("largest_residual", "uncertainty")
            results[name] = {
                "value": value * (100 if is_share else 1),
                "unit": shown_in,
                "method": method,
            }
    warnings = list(points.warnings)
    if worst > _POOR_FIT * fit.span:
        number = 1 + [abs(each) for each in fit.residuals].index(worst)
        warnings.append(
            f"Point {number} is {100 * worst / fit.span:.2g} % of the span off the fit. Check it, "
            "or try a higher --degree."
        )
    rows = list(zip(points.raw, points.reference, fit.residuals, strict=True))
    if not request.as_json:
        headings = (f"raw [{points.raw_unit}]", f"reference [{unit}]", f"residual [{unit}]")
        print_table(headings, ((f"{a:.7g}", f"{b:.7g}", f"{c:.3g}") for a, b, c in rows))
        say("")
        print_table(
            ("Result", "Value", "Unit", "Method"),
            (
                (n, f"{r['value']:.{7 if n[1:].isdigit() else 3}g}", r["unit"], r["method"])
                for n, r in results.items()
            ),
        )
        for name, reason in absent.items():
            say(f"No {name}: {reason}.")
        print_warnings(warnings)
    listed = [dict(zip(("raw", "reference", "residual"), row, strict=True)) for row in rows]
    return {"results": results, "absent": absent, "warnings": warnings, "points": listed}


def _finish(document: Document, request: Request) -> None:
    if request.as_json:
        print_json(document)


def _reduce_again(
    db: str,
    run: str,
    name: str,
    sensor: SensorSettings,
    path: Path,
    request: Request,
    **extra: object,
) -> None:
    from soilrig.app.records import reduce_each
    from soilrig.app.stored import load_run

    record = load_run(db, calibrating.correct_run(db, run, name, sensor, str(path)))
    say(
        f'"{record.name}" now uses this calibration of {name}. Its raw readings are untouched.',
        stderr=True,
    )
    print_reductions(reduce_each([record]), request.as_json, run=record.name, **extra)
