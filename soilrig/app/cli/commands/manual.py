import typer

from soilrig.app.cli.options import RigName, Trace


def command(
    rig: RigName,
    trace: Trace = None,
) -> None:
    """Jog the frame and set pressures by typed lines, through the guard."""
    from soilrig.app.cli.manual_terminal import manual_in_terminal
    from soilrig.drivers.transports.traffic import tracing

    with tracing(trace):
        if status := manual_in_terminal(rig):
            raise typer.Exit(status)
