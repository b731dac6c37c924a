from typing import Annotated

import typer

from soilrig.app.cli.options import Json


def command(
    rig: Annotated[str, typer.Argument(metavar="RIG", help="The rig file.")],
    sensors: Annotated[list[str], typer.Argument(metavar="SENSOR", help="Names in it.")],
    to: Annotated[
        str | None, typer.Option("--to", metavar="VALUE", help="What they should read, if not 0.")
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Save without asking.")] = False,
    as_json: Json = False,
) -> None:
    """Tare sensors: what they read now will count as zero in later runs."""
    from soilrig.app.cli.zeroing import zero_in_terminal

    zero_in_terminal(rig, sensors, to, yes, as_json)
