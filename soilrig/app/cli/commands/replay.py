from typing import Annotated

import typer

from soilrig.app.cli.options import (
    DEFAULT_DB,
    Db,
    Json,
    Map,
    Mqtt,
    RunOrFile,
    SetFact,
    Speed,
    Test,
    parse_speed,
)
from soilrig.app.cli.reading import parse_facts


def command(
    source: RunOrFile,
    speed: Speed = None,
    start: Annotated[
        str | None, typer.Option("--from", metavar="TIME", help='Start at "2 h" or "stage 3".')
    ] = None,
    plan: Annotated[
        str | None,
        typer.Option(
            "--plan",
            metavar="PLAN",
            help="Show when this plan's end conditions and alarms would fire.",
        ),
    ] = None,
    rig: Annotated[
        str | None,
        typer.Option(
            "--rig",
            metavar="RIG",
            help="Limits for --plan, in place of the run's; a login for --mqtt.",
        ),
    ] = None,
    mqtt: Mqtt = None,
    test: Test = None,
    settings: SetFact = None,
    maps: Map = None,
    db: Db = DEFAULT_DB,
    as_json: Json = False,
) -> None:
    """Play a run or a recorded file through the live pipeline. Nothing is stored."""
    from soilrig.app.cli.replaying import replay_in_terminal

    pace = None if speed is None else parse_speed(speed)
    facts = parse_facts(settings)
    replay_in_terminal(source, db, test, facts, maps or (), pace, start, plan, rig, mqtt, as_json)
