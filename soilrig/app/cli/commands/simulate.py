from pathlib import Path
from typing import Annotated

import typer

from soilrig.app.cli.options import Faults, Json, RigName, SetInPlan


def command(
    rig: RigName,
    write: Annotated[
        Path | None,
        typer.Option("--write", metavar="OUT.toml", help="Save a rig file that points at them."),
    ] = None,
    plan: Annotated[
        str | None,
        typer.Option(
            "--plan", metavar="PLAN", help="The plan whose specimen and soil are mounted."
        ),
    ] = None,
    settings: SetInPlan = None,
    faults: Faults = None,
    as_json: Json = False,
) -> None:
    """Serve a rig's instruments in their own protocols, over simulated soil."""
    import signal
    import sys
    import time
    from contextlib import suppress

    from soilrig.app.cli.output import print_json, print_table, print_warnings, say
    from soilrig.app.simulating.emulated_rig import mount, write_emulated_rig
    from soilrig.app.simulating.emulation import Emulation
    from soilrig.core.toml_file import parse_assignments

    mounting = mount(rig, plan, parse_assignments(settings or ()))
    emulation = Emulation(mounting)
    for fault in faults or ():
        emulation.inject(fault)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), emulation.serving() as ports:
        if write:
            write_emulated_rig(write, mounting.table, ports)
        if as_json:
            print_json({"ports": ports, "warnings": emulation.warnings})
        else:
            rows = ((n, emulation.rig.instrument[n].driver, port) for n, port in ports.items())
            print_table(("Instrument", "Driver", "Port"), rows)
            print_warnings(emulation.warnings)
            advice = f"In another terminal, try: soilrig probe {write}"
            say(
                f"Serving until Ctrl-C. {advice if write else '--write saves a rig file for them.'}"
            )
        sys.stdout.flush()
        for reply in emulation.hang_weights(sys.stdin or ()):
            say(reply, stderr=True)
        while True:
            time.sleep(0.5)
