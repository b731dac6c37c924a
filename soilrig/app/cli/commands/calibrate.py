from pathlib import Path
from typing import Annotated

import typer

from soilrig.app.cli.options import DEFAULT_DB, Db, Json


def command(
    rig: Annotated[
        str | None,
        typer.Argument(metavar="RIG", help="The rig file. Without one, --points are only fitted."),
    ] = None,
    sensor: Annotated[
        str | None, typer.Argument(metavar="SENSOR", help="The sensor's name in it.")
    ] = None,
    points: Annotated[
        Path | None,
        typer.Option(
            "--points", metavar="FILE", help='A table of "raw [unit]" and "reference [unit]".'
        ),
    ] = None,
    degree: Annotated[
        int, typer.Option("--degree", metavar="N", help="Of the polynomial; 1 is a line.")
    ] = 1,
    valid_for: Annotated[
        str, typer.Option("--valid-for", metavar="TIME", help="Until it is due.")
    ] = "1 year",
    reference_uncertainty: Annotated[
        str,
        typer.Option(
            "--reference-uncertainty", metavar="SHARE", help="Standard, as a share of the value."
        ),
    ] = "0 %",
    note: Annotated[
        str | None, typer.Option("--note", metavar="TEXT", help="The reference used, and so on.")
    ] = None,
    apply_to: Annotated[
        str | None,
        typer.Option(
            "--apply-to",
            metavar="RUN",
            help="Reduce a stored run again by the fit of --points, or else by the rig file.",
        ),
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Save without asking.")] = False,
    db: Db = DEFAULT_DB,
    as_json: Json = False,
) -> None:
    """Calibrate a sensor, live or from a table, and save it in the rig file."""
    from soilrig.app.cli.calibrating import Request, calibrate_in_terminal

    request = Request(points, degree, valid_for, reference_uncertainty, note, yes, as_json)
    calibrate_in_terminal(rig, sensor, request, apply_to, db)
