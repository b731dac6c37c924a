from pathlib import Path
from typing import Annotated

import typer

from soilrig.app.cli.options import DEFAULT_DB, Db, Json, Set, Test
from soilrig.app.cli.reading import Map, parse_facts, progress_bar


def command(
    sources: Annotated[
        list[str], typer.Argument(metavar="RUN...", help="Runs by name or number, or files.")
    ],
    out: Annotated[
        Path, typer.Option("-o", "--output", metavar="OUT", help=".csv, .xlsx, .ags or .zip")
    ],
    units: Annotated[
        str, typer.Option("--units", metavar="si|us", help="Units of a .csv or .xlsx.")
    ] = "si",
    test: Test = None,
    settings: Set = None,
    maps: Map = None,
    db: Db = DEFAULT_DB,
    as_json: Json = False,
) -> None:
    """Write runs as CSV, a workbook, AGS4, or an archive that another database can import."""
    from soilrig.app.cli.output import print_json, print_warnings, say
    from soilrig.app.exporting import Job, export

    facts = parse_facts(settings)
    with progress_bar("Exporting") as progress:
        warnings = export(Job(sources, db, units.lower(), test, facts, maps or (), progress), out)
    if as_json:
        print_json({"output": str(out), "warnings": warnings})
        return
    print_warnings(warnings)
    say(f"Wrote {out}.")
