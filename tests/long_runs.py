"""Stored runs of any length, whose every reading has a closed form."""

import math
import sqlite3
from contextlib import closing

from soilrig.core.calibration import Calibration
from soilrig.core.events import RunState
from soilrig.core.facts import Facts
from soilrig.storage import schema
from soilrig.storage.database import Database
from soilrig.storage.runs import NewRun, create_run

HEIGHT, DIAMETER, TRAVEL, PERIOD, DATUM = 76.0, 38.0, 15.0, 0.1, 2.0
_READINGS = {  # of `n`, the scan, and `x`, the share of the test
    "axial_load": "150 * x / (x + 0.05) + 60 * (n = :spike)",
    "axial_displacement": f"{DATUM} + {TRAVEL} * x",
    "cell_pressure": "400.0 + (n * 7919 % 101) * 0.003",
    "back_pressure": "200.0 + (n * 7907 % 103) * 0.003",
    "pore_pressure": "200 + 110 * x / (x + 0.1)",
    "volume_change": "(n * 7901 % 107) * 0.03",
}
_RING = {"height": 20.0, "diameter": 60.0, "void_ratio": 1.0}
_LOADS = [(n / 4, "increments", "increment", {"vertical_stress": 50.0 * 2**n}) for n in range(4)]
_WITHIN = "(4 * x - CAST(4 * x AS INTEGER))"  # the share of a quarter of the test
_SETTLING = f"0.51 * {_WITHIN} / ({_WITHIN} + 0.02)"
_SHEARED = "max(0, x - 0.25)"
_WAVE = "(1 - abs((n + 5) % 20 - 10) / 5.0)"  # a triangle of 20 scans, which starts upwards
_TESTS = {
    "triaxial": (  # cycles, whose strain and pore pressure grow in step with time
        {
            "axial_load": f"50 * {_WAVE}",
            "axial_displacement": f"{DATUM} + {HEIGHT} * (0.01 + 0.05 * x) * {_WAVE}",
            "cell_pressure": "400.0",
            "pore_pressure": "200 + 200 * min(1.5 * x, 0.97 + 0.01 * x)",
        },
        [(0, "cyclic", "cycle", {"frequency": 0.5, "drainage": "undrained", "cycles_done": 0})],
        {"height": HEIGHT, "diameter": DIAMETER},
    ),
    "triaxial-undrained": (
        _READINGS,
        [(0, "shear", "shear", {})],
        {"height": HEIGHT, "diameter": DIAMETER},
    ),
    "oedometer": (
        {"axial_displacement": f"{DATUM} + 0.5 * CAST(4 * x AS INTEGER) + {_SETTLING}"},
        _LOADS,
        _RING,
    ),
    "direct-shear": (
        {
            "axial_displacement": f"{DATUM} + 0.5 * x / (x + 0.005)",
            "shear_displacement": f"1 + 8 * {_SHEARED}",
            "shear_load": f"100 * {_SHEARED} / ({_SHEARED} + 0.05) + 60 * (n = :spike)",
        },
        [_LOADS[0], (0.25, "direct-shear", "shear", {})],
        _RING,
    ),
}


def true_q(scan, scans):
    share = scan / scans
    area = math.pi * DIAMETER**2 / 4 / (1 - TRAVEL * share / HEIGHT)
    return 1000 * 150 * share / (share + 0.05) / area


def store_long_run(path, scans, name="long", spike=-1, test="triaxial-undrained"):
    """Nothing else may have the database open."""
    readings, phases, size = _TESTS[test]
    calibrations = {channel: Calibration("V", (0.0, 1.0), 0.0) for channel in readings}
    new = NewRun(name, "rig", test, calibrations, Facts(size), "frame 1")
    with Database(path, create=True) as database, database.writing() as connection:
        run = create_run(connection, new)
        for share, kind, phase, settings in phases:
            row = {"first_scan": math.ceil(share * scans), "stage": 1, "kind": kind, "phase": phase}
            connection.execute(
                schema.stages.insert().values(run_id=run.id, settings=settings, **row)
            )
        connection.execute(
            schema.runs.update().filter_by(id=run.id).values(state=RunState.COMPLETE)
        )
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        connection.execute("PRAGMA journal_mode = OFF")  # or every page would be written twice
        connection.execute("PRAGMA synchronous = OFF")
        connection.execute(
            "WITH RECURSIVE scans(n, x) AS (SELECT 0, 0.0 UNION ALL "
            "SELECT n + 1, (n + 1.0) / :scans FROM scans WHERE n + 1 < :scans) "
            f"INSERT INTO scans_{run.id} SELECT n, n * {PERIOD}, 1.7e9 + n * {PERIOD}, 1, NULL, "
            f"{', '.join(readings.values())} FROM scans",
            {"scans": scans, "spike": spike},
        )
        connection.execute("PRAGMA journal_mode = WAL")
    return run
