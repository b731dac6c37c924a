"""Options and arguments that several commands share."""

import math
from pathlib import Path
from typing import Annotated

import typer

from soilrig.core.errors import InputError
from soilrig.storage.default_database import DB_VARIABLE
from soilrig.storage.default_database import DEFAULT_DB as DEFAULT_DB

Db = Annotated[
    str, typer.Option("--db", envvar=DB_VARIABLE, metavar="PATH|URL", help="The database of runs.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
SetInPlan = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help='Override a key, like specimen.height="76 mm" or soil.M=1.',
    ),
]
SetFact = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help='Give a value, like height="76 mm". May be repeated.'
    ),
]
Test = Annotated[
    str | None,
    typer.Option("--test", metavar="KIND", help="The kind of test, if its columns do not show it."),
]
Map = Annotated[
    list[str] | None,
    typer.Option(
        "--map",
        metavar="TITLE=COLUMN|FILE",
        help='What a file\'s column is, like "Input 1=axial_load [kN]", or a saved mapping.',
    ),
]
SaveMap = Annotated[
    Path | None,
    typer.Option("--save-map", metavar="FILE.toml", help="Keep --map and --test for other files."),
]
Name = Annotated[str | None, typer.Option("--name", metavar="NAME", help="The run's name.")]
Speed = Annotated[
    str | None, typer.Option("--speed", metavar="N|max", help="Times faster than real time.")
]
Yes = Annotated[
    bool, typer.Option("--yes", help="Confirm prompts, except a real rig's physical actions.")
]
Faults = Annotated[
    list[str] | None,
    typer.Option(
        "--fault",
        metavar="KIND[:TARGET][@TIME][+DURATION]",
        help="Rehearse a fault on a simulated rig: stuck, noisy, open, saturated, silent, spike, "
        "stall, stroke, supply, leak, puncture, disk or locked.",
    ),
]
Mqtt = Annotated[
    str | None, typer.Option("--mqtt", metavar="URL", help="Publish to this MQTT broker.")
]
Trace = Annotated[
    Path | None,
    typer.Option("--trace", metavar="FILE", help="Log every byte to and from the instruments."),
]
Project = Annotated[
    str | None, typer.Option("--project", metavar="ID", help="All the runs of this project.")
]
By = Annotated[str | None, typer.Option("--by", metavar="NAME", help="Who does this.")]
Why = Annotated[str | None, typer.Option("--why", metavar="TEXT", help="The reason for it.")]
Profile = Annotated[
    str | None,
    typer.Option(
        "--profile", metavar="iso|bs|astm|FILE", help="The checks, terms, units and rounding."
    ),
]
_RIG = "A rig file, or a bundled rig's name."
RigOption = Annotated[str, typer.Option("--rig", metavar="RIG", help=_RIG)]

RigName = Annotated[str, typer.Argument(metavar="RIG", help=_RIG)]
PlanName = Annotated[
    str, typer.Argument(metavar="PLAN", help="A plan file, or a bundled plan's name.")
]
RunName = Annotated[str, typer.Argument(metavar="RUN", help="A run's name or number.")]
RunNames = Annotated[list[str], typer.Argument(metavar="RUN", help="Runs, by name or number.")]
RunOrFile = Annotated[
    str, typer.Argument(metavar="RUN|FILE", help="A run's name or number, or a recorded file.")
]


def parse_speed(text: str) -> float:
    try:
        speed = math.inf if text == "max" else float(text)
    except ValueError:
        speed = math.nan
    if not speed > 0:
        raise InputError(f'--speed {text}: give a number above zero, or "max".')
    return speed
