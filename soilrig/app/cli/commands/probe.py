from typing import Annotated

import typer

from soilrig.app.cli.options import Json, Trace


def command(
    rig: Annotated[
        str | None,
        typer.Argument(metavar="RIG", help="A rig file. Without one, only the ports are listed."),
    ] = None,
    watch: Annotated[bool, typer.Option("--watch", help="Go on reading until Ctrl-C.")] = False,
    trace: Trace = None,
    as_json: Json = False,
) -> None:
    """List the ports, identify a rig's instruments and show their readings. Moves nothing."""
    from soilrig.app.cli.probing import list_ports, probe_in_terminal
    from soilrig.core.errors import InputError
    from soilrig.drivers.transports.traffic import tracing

    if watch and as_json:
        raise InputError("--json prints one document, so it cannot go with --watch.")
    if rig is None:
        list_ports(as_json)
        return
    with tracing(trace):
        if not probe_in_terminal(rig, watch, as_json):
            raise typer.Exit(3)
