from pathlib import Path
from typing import Annotated

import typer

from soilrig.app.cli.options import Json


def command(
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="Made if it is not there.")],
    as_json: Json = False,
) -> None:
    """Write the bundled rigs, plans and soils into a directory. Files already there are kept."""
    from soilrig.app.cli.output import print_json, say
    from soilrig.core.toml_file import bundled_directory

    written, kept = [], []
    for source in sorted(bundled_directory().rglob("*.*")):
        target = directory / source.relative_to(bundled_directory())
        if target.exists():
            kept.append(str(target))
        else:
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(source.read_bytes())
            written.append(str(target))
    if as_json:
        print_json({"written": written, "kept": kept})
        return
    say(f"Wrote {len(written)} files to {directory.resolve()}")
    if kept:
        say(f"Kept {len(kept)} that were already there.")
    say("Next, in that directory, try:")
    say("  soilrig run plans/cu.toml --rig rigs/triaxial-sim.toml --speed max", style="bold")
