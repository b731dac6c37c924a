"""Import, export, replay and the Python API, on a test whose answers are written down here."""

import asyncio
import csv
import hashlib
import json
import math
import re
import sqlite3
import threading
import zipfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest
from python_ags4 import AGS4

import soilrig as api
from soilrig.app.replay.player import Player
from soilrig.controllers.engine.pipeline import Listener
from soilrig.core.calibration import Calibration
from soilrig.core.facts import Facts
from soilrig.exchange.records.opening import load_records
from soilrig.exchange.write import job
from soilrig.reduction import blocks
from soilrig.storage import imports, originals, reading, schema
from soilrig.storage.database import Database
from soilrig.storage.runs import NewRun, create_run
from soilrig.storage.scan_rows import insert_scans
from tests.servers import Amqtt, Postgres, Subscriber, wait_for

# Atkinson and Bransby (1978), Example 5-2, with a reading a minute.
READINGS = """time [min],axial_load [N],axial_displacement [mm],pore_pressure [kPa]
0,0,0,100
1,58,1.95,165
2,96,4.29,200
3,124,9.36,224
4,136,14.04,232
5,148,19.5,232
"""
PEAK_Q = 136 * (1 - 14.04 / 78) / (math.pi * 19**2) * 1000
GIVEN = {"height": "78 mm", "diameter": "38 mm", "cell_pressure": "300 kPa"}
SIZE = [f"--set={key}={value}" for key, value in GIVEN.items()]


@pytest.fixture
def cu(soilrig, tmp_path):
    (tmp_path / "cu.csv").write_bytes(READINGS.encode())
    return "cu.csv"


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    """A database with a short simulated run, made from within an event loop as in a notebook."""
    db = tmp_path_factory.mktemp("runs") / "runs.db"

    async def cell():
        settings = {"stage.3.until": "axial_strain >= 2 %", "sample.location": "BH1"}
        return api.run_plan("cu", db=db, settings=settings)

    return db, asyncio.run(cell())


def query(db, sql):
    with closing(sqlite3.connect(db)) as connection:
        return connection.execute(sql).fetchall()


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_an_import_keeps_its_file_and_notices_a_repeat(soilrig, cu, tmp_path, monkeypatch):
    monkeypatch.setattr(originals, "_PART", 50)
    first = soilrig("import", cu, *SIZE, "--json")
    assert first.values["peak_q"] == pytest.approx(PEAK_Q)
    assert soilrig("reduce", "cu", "--json").json["results"] == first.json["results"]
    (tmp_path / "copy.csv").write_bytes(READINGS.encode())
    again = soilrig("import", "copy.csv", *SIZE, "--json").json
    assert (again["run"], again["repeat"]) == ("cu", True)
    assert [(r["name"], r["scans"]) for r in soilrig("runs", "--json").json] == [("cu", 6)]
    parts = query("soilrig.db", "SELECT content, sha256 FROM files ORDER BY role")
    assert b"".join(content for content, _ in parts) == READINGS.encode()
    assert {digest for _, digest in parts} == {hashlib.sha256(READINGS.encode()).hexdigest()}


def test_an_import_that_fails_halfway_leaves_nothing(soilrig, cu, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device", "soilrig.db")

    monkeypatch.setattr(imports, "_store_notes", fail)
    assert soilrig("import", cu, *SIZE).status == 2
    assert soilrig("runs", "--json").json == []
    assert query("soilrig.db", "SELECT name FROM sqlite_master WHERE name LIKE 'scans%'") == []


def test_a_long_import_leaves_the_database_to_live_runs_meanwhile(soilrig, cu, monkeypatch):
    rows = imports._rows

    def write_meanwhile(*arguments):
        with closing(sqlite3.connect("soilrig.db", timeout=0)) as other:
            other.execute("BEGIN IMMEDIATE")
        return rows(*arguments)

    monkeypatch.setattr(imports, "_BLOCK", 4)
    monkeypatch.setattr(imports, "_MOST_UNSTAGED", 0)
    monkeypatch.setattr(imports, "_rows", write_meanwhile)
    assert soilrig("import", cu, *SIZE).status == 0
    assert soilrig("reduce", "cu", "--json").values["peak_q"] == pytest.approx(PEAK_Q)
    assert query("soilrig.db", "SELECT scan FROM scans_1") == [(n,) for n in range(6)]
    assert list(Path().glob(".import*")) == []


def test_imported_scans_are_plain_sql_to_the_last_bit(soilrig, tmp_path):
    rows = [(n, n / 7, 1 + n // 1000, n / 3 if n % 500 else None, n / 700) for n in range(2500)]
    lines = [",".join(map(repr, row[1:])).replace("None", "") for row in rows]
    titles = "time [s],stage,axial_load [N],axial_displacement [mm]"
    (tmp_path / "log.csv").write_text("\n".join([titles, *lines, ""]), "utf-8")
    assert soilrig("import", "log.csv", *SIZE).status == 0
    columns = "scan, time, stage, axial_load, axial_displacement"
    assert query("soilrig.db", f"SELECT {columns} FROM scans_1") == rows
    assert query("soilrig.db", "SELECT DISTINCT typeof(stage) FROM scans_1") == [("integer",)]


def test_files_and_archives_are_imported_into_postgresql(soilrig, cu, tmp_path):
    (tmp_path / cu).write_bytes(READINGS.replace(",165", ",").encode())
    with Postgres() as server:
        first, second = server.new_database(), server.new_database()
        assert soilrig("import", cu, *SIZE, "--db", first).status == 0
        assert soilrig("import", cu, *SIZE, "--db", first, "--json").json["repeat"] is True
        assert soilrig("export", "cu", "-o", "cu.zip", "--db", first).status == 0
        values = soilrig("import", "cu.zip", "--db", second, "--json").values
    assert values["peak_q"] == pytest.approx(PEAK_Q)


def test_an_amendment_corrects_the_results_and_an_impossible_one_is_not_kept(soilrig, cu):
    soilrig("import", cu, *SIZE, "--set", "specific_gravity=2.7")
    assert soilrig("amend", "cu", "--set", "diameter=76 mm").status == 0
    assert soilrig("amend", "cu", "--set", "dry_mass=5 kg").status == 2
    assert soilrig("reduce", "cu", "--json").values["peak_q"] == pytest.approx(PEAK_Q / 4)


def test_csv_has_every_scan_in_either_system_of_units(soilrig, cu, tmp_path):
    soilrig("import", cu, *SIZE)
    soilrig("export", "cu", "-o", "si.csv")
    soilrig("export", "cu", "-o", "us.csv", "--units", "us")
    assert len(rows_of(tmp_path / "si.csv")) == 6
    assert float(rows_of(tmp_path / "si.csv")[4]["q [kPa]"]) == pytest.approx(PEAK_Q)
    assert float(rows_of(tmp_path / "us.csv")[4]["q [psi]"]) == pytest.approx(PEAK_Q / 6.894757)
    assert soilrig("reduce", "us.csv", "--json").values["peak_q"] == pytest.approx(PEAK_Q)


@pytest.mark.usefixtures("no_intervals")
def test_a_run_is_exported_in_blocks_as_it_is_reduced(soilrig, simulated, tmp_path, monkeypatch):
    options = ("cu", "--db", simulated[0], "--set", "diameter=40 mm")
    soilrig("reduce", *options, "--table", "whole.csv")
    monkeypatch.setattr(blocks, "_BLOCK", 300)
    monkeypatch.delattr(job, "read_source")  # which would hold it whole
    assert soilrig("export", *options, "-o", "parts.csv").status == 0
    assert (tmp_path / "parts.csv").read_bytes() == (tmp_path / "whole.csv").read_bytes()


def test_dial_readings_that_scans_repeat_are_joined_by_lines(soilrig, tmp_path, monkeypatch):
    rig = {"instrument": {"eye": {"driver": "person"}}, "sensor": {"dial": {"instrument": "eye"}}}
    dial = {"dial": Calibration("mm", (0.0, 2.0))}
    new = NewRun("r", "rig", "triaxial", dial, Facts(), instruments=["eye"], setup={"rig": rig})
    with Database("soilrig.db", create=True) as database, database.writing() as connection:
        run = create_run(connection, new)
        scans = [(n, n, 0, 1, None, n - n % 4, 1000 * (n % 4)) for n in range(9)]
        insert_scans(connection, run.scans_name, scans)
        phase = {"first_scan": 0, "stage": 1, "kind": "log", "phase": "log", "settings": {}}
        connection.execute(schema.stages.insert().values(run_id=run.id, **phase))
    monkeypatch.setattr(blocks, "_BLOCK", 3)
    monkeypatch.setattr(reading, "BLOCK", 3)
    assert soilrig("export", "r", "-o", "r.csv").status == 0
    assert [float(row["dial [-]"]) for row in rows_of(tmp_path / "r.csv")] == list(range(0, 18, 2))


@pytest.mark.usefixtures("no_intervals")
def test_a_staged_log_is_sheared_from_where_the_ram_meets_the_specimen(soilrig, simulated):
    soilrig("export", "cu", "-o", "log.csv", "--db", simulated[0])
    values = soilrig(
        "reduce", "log.csv", "--set=height=76 mm", "--set=diameter=38 mm", "--json"
    ).values
    assert values["axial_strain_at_peak_q"] == pytest.approx(2, abs=0.1)  # where the plan ended it


def test_a_table_never_overwrites_its_source(soilrig, cu, tmp_path):
    assert soilrig("reduce", cu, *SIZE, "--table", cu).status == 2
    assert (tmp_path / cu).read_bytes() == READINGS.encode()


def test_text_stays_text_in_spreadsheets(soilrig, cu, tmp_path):
    soilrig("import", cu, *SIZE, "--name", "=1+1", "--set", "note==SUM(A1)")
    soilrig("import", cu, *SIZE)
    soilrig("export", "1", "2", "-o", "both.csv")
    assert rows_of(tmp_path / "both.csv")[0]["specimen [-]"] == "'=1+1"
    assert soilrig("export", "1", "-o", "one.xlsx").status == 0
    book = openpyxl.load_workbook(tmp_path / "one.xlsx")
    assert book.sheetnames[:4] == ["Summary", "Readings", "Reduced", "Events"]
    summary = {row[0].value: row[1] for row in book["Summary"].iter_rows()}
    assert (summary["Test"].value, summary["Test"].data_type) == ("=1+1", "s")
    assert (summary["note"].value, summary["note"].data_type) == ("=SUM(A1)", "s")
    assert summary["peak_q"].value == pytest.approx(PEAK_Q)
    assert "xl/charts/chart1.xml" in zipfile.ZipFile(tmp_path / "one.xlsx").namelist()


OTHER_KINDS = {
    "TRIT": ("load [N],displacement [mm]\n0,0\n90,2\n99,4\n", "triaxial-undrained"),
    "LUCT": ("load [N],displacement [mm]\n0,0\n90,2\n99,4\n", "unconfined"),
    "CONS": ("stress [kPa],e\n25,1.1\n50,1.08\n100,1\n200,0.9\n400,0.8\n", "oedometer"),
    "ESCT": ("cell [kPa],volume [cm3]\n50,0\n100,3\n200,6\n400,9\n", "isotropic-compression"),
    "SHBT": ("shear_load [N],shear_displacement [mm]\n0,0\n70,1\n60,2\n", "direct-shear"),
    "PTST": ("time [s],head [cm],outflow_volume [cm3]\n60,20,9\n", "permeability-constant-head"),
    "SUCT": ("suction [kPa],w [%]\n1,30\n9,29\n30,22\n60,14\n99,9\n400,6\n", "retention"),
}


@pytest.mark.usefixtures("no_intervals")
def test_ags4_passes_its_checker_for_every_kind_of_test(soilrig, cu, tmp_path):
    sample = {"project": "P1", "location": 'Süd "1"', "sample_depth": "2.5 m", "sample_type": "U"}
    options = [*SIZE, *(f"--set={key}={value}" for key, value in sample.items())]
    options += ["--set=normal_stress=100 kPa", "--set=void_ratio=1.2"]
    soilrig("import", cu, *options)
    for group, (text, kind) in OTHER_KINDS.items():
        (tmp_path / f"{group}.csv").write_text(text, "utf-8")
        assert soilrig("import", f"{group}.csv", "--test", kind, *options).status == 0
    assert soilrig("export", "cu", *OTHER_KINDS, "-o", "all.ags", "--json").json["warnings"] == []
    report = AGS4.check_file(tmp_path / "all.ags")
    assert {rule: found for rule, found in report.items() if "Rule" in rule} == {}
    tables, _ = AGS4.AGS4_to_dataframe(tmp_path / "all.ags")
    assert tables.keys() >= {"TREG", "TRET", *OTHER_KINDS}
    row = tables["TRET"].iloc[-1]
    found = (row.SAMP_TOP, row.TRET_CELL, row.TRET_DEVF, row.TRET_PWPF, row.TRET_STRN)
    assert found == ("2.50", "300", "98", "232", "18.0")


def test_ags4_takes_the_sample_from_the_plan(soilrig, simulated, tmp_path):
    assert soilrig("export", "cu", "-o", "cu.ags", "--db", simulated[0]).status == 0
    assert not any("Rule" in rule for rule in AGS4.check_file(tmp_path / "cu.ags"))
    assert AGS4.AGS4_to_dataframe(tmp_path / "cu.ags")[0]["TRET"].LOCA_ID.iloc[-1] == "BH1"


@pytest.mark.usefixtures("no_intervals")
def test_an_archive_carries_a_run_whole_and_a_damaged_one_nothing(soilrig, simulated, tmp_path):
    soilrig("export", "cu", "-o", "cu.zip", "--db", simulated[0])
    with zipfile.ZipFile("cu.zip") as whole, zipfile.ZipFile("cut.zip", "w") as cut:
        for name in whole.namelist():
            lines = whole.read(name).splitlines(keepends=True)
            cut.writestr(name, b"".join(lines[:-1] if name.endswith(".jsonl") else lines))
    assert "damaged" in soilrig("import", "cut.zip").err
    assert soilrig("runs", "--json").json == []
    assert soilrig("import", "cu.zip", "--json").json["repeat"] is False
    for table in ("runs", "scans_1", "stages", "events", "calibrations", "files"):
        everything = f"SELECT * FROM {table}"
        assert query("soilrig.db", everything) == query(simulated[0], everything) != []
    assert soilrig("import", "cu.zip", "--json").json["repeat"] is True


def test_a_replayed_run_gives_the_stored_results(soilrig, simulated):
    stored = soilrig("reduce", "cu", "--db", simulated[0], "--json").json
    replayed = soilrig("replay", "cu", "--db", simulated[0], "--from", "stage 3", "--json").json
    assert replayed["results"] == stored["results"]
    assert stored["results"]["peak_q"]["value"] == simulated[1].results["peak_q"].value


def test_a_replay_in_blocks_calibrates_every_scan_and_ends_on_the_last(cu):
    [record] = load_records(cu, "", facts=Facts.parse(GIVEN, ""))
    doubled = {"axial_load": Calibration("V", (1.0, 2.0), drift=1 / 60)}
    player = Player(replace(record, calibrations=doubled))
    assert player.play().columns["axial_load"].tolist() == [1, 116, 191, 246, 269, 292]
    q = 292 * (1 - 19.5 / 78) / (math.pi * 19**2) * 1000
    assert player.status().readings["q"] == pytest.approx(q)


def test_replay_writes_out_a_plans_repeats(soilrig, cu, tmp_path):
    shear = '[[stage]]\nkind = "shear"\ndrainage = "undrained"\nuntil = "time > 50 s"\n'
    repeat = '[[stage]]\nkind = "repeat"\nstages = 1\ntimes = 1\n'
    (tmp_path / "plan.toml").write_text(f'name = "p"\n{shear}{repeat}', "utf-8")
    fired = soilrig("replay", cu, *SIZE, "--plan", "plan.toml", "--json").json["plan"]
    assert [(each["stage"], each["time"]) for each in fired] == [(1, 60), (2, None)]


@pytest.mark.usefixtures("no_intervals")
def test_a_runs_own_plan_fires_where_its_stages_ended(soilrig, simulated):
    fired = soilrig("replay", "cu", "--db", simulated[0], "--plan", "cu", "--json").json["plan"]
    began = query(simulated[0], "SELECT min(first_scan) FROM stages GROUP BY stage ORDER BY stage")
    ended = [(1, began[1][0]), (2, began[2][0]), (3, None)]
    assert [(each["stage"], each["scan"]) for each in fired] == ended


def test_replay_counts_a_consolidations_until_from_each_step(soilrig, tmp_path):
    (tmp_path / "plan.toml").write_text(
        'name = "p"\n[specimen]\nheight = "76 mm"\ndiameter = "38 mm"\nvoid_ratio = 1.6\n'
        '[[stage]]\nkind = "consolidate"\neffective_stress = "14 kPa"\nsteps = 2\n'
        'until = "time >= 3 min"\n',
        "utf-8",
    )
    assert soilrig("demo", "plan.toml", "--set", "soil.cv=60 m2/year").status == 0
    fired = soilrig("replay", "plan", "--plan", "plan.toml", "--json").json["plan"]
    began = "SELECT time FROM scans_1 JOIN stages ON scan = first_scan WHERE phase = 'drain'"
    expected = [time + 180 for (time,) in query("soilrig.db", began)]
    assert len(expected) == 2
    assert [each["time"] for each in fired] == pytest.approx(expected, abs=15)


def test_replay_applies_an_ending_to_each_increment_from_its_loading(soilrig, tmp_path):
    rows = [f"{n},{50 * n},{600 * n + t},{n + t / 1e3}" for n in (1, 2) for t in range(0, 600, 60)]
    titles = "stage,vertical_stress [kPa],time [s],axial_displacement [mm]"
    (tmp_path / "steps.csv").write_text("\n".join([titles, *rows, ""]), "utf-8")
    (tmp_path / "plan.toml").write_text(
        'name = "p"\n[[stage]]\nkind = "increments"\nstress = ["50 kPa"]\nuntil = "time >= 5 min"',
        "utf-8",
    )
    words = ("replay", "steps.csv", "--set=height=20 mm", "--plan", "plan.toml", "--json")
    assert [each["time"] for each in soilrig(*words).json["plan"]] == [900, 1500]


def test_replay_shows_when_a_plans_conditions_would_have_fired(soilrig, cu, tmp_path):
    plan = 'name = "p"\n[[stage]]\nkind = "shear"\ndrainage = "undrained"\nuntil = "{}"\n'
    times = {"axial_strain >= 10 %": 180, "q > 1 MPa": None, "time > 50 s": 60}
    for until, time in (times | {"axial_load > 50 N for 2 min": 180}).items():
        (tmp_path / "plan.toml").write_text(plan.format(until), "utf-8")
        outcome = soilrig("replay", cu, *SIZE, "--plan", "plan.toml", "--json")
        assert [(each["text"], each["time"]) for each in outcome.json["plan"]] == [(until, time)]
        assert outcome.values["peak_q"] == pytest.approx(PEAK_Q)


def test_replay_shows_when_a_limit_would_have_raised_an_alarm(soilrig, cu, tmp_path):
    (tmp_path / "rig.toml").write_text(
        'name = "r"\n[limits]\naxial_displacement = "10 mm"\nload_rate = "0.5 N/s"\n'
        '[instrument.a]\ndriver = "simulated"\n[sensor.axial_load]\ninstrument = "a"\n'
        '[sensor.axial_displacement]\ninstrument = "a"\n',
        "utf-8",
    )
    fired = soilrig("replay", cu, *SIZE, "--plan", "cu", "--rig", "rig.toml", "--json").json["plan"]
    too_fast, alarm = [each for each in fired if each["kind"] == "alarm"]
    assert (too_fast["time"], "0.967 N/s" in too_fast["text"]) == (60, True)  # 58 N in a minute
    assert (alarm["time"], alarm["scan"]) == (240, 5)
    assert "10 mm" in alarm["text"]


def test_a_replay_is_published_apart_from_any_rig(soilrig, cu):
    with Amqtt() as broker, Subscriber(broker.port, "soilrig/#") as subscriber:
        assert soilrig("replay", cu, *SIZE, "--mqtt", broker.url, "--json").json["warnings"] == []
        wait_for(lambda: any(b'"peak_q"' in m.payload for m in subscriber.messages), "results")
    assert {message.topic.split("/")[2] for message in subscriber.messages} == {"replay"}
    scans = [json.loads(m.payload) for m in subscriber.messages if m.topic.endswith("/scan")]
    assert [scan["values"]["axial_load"] for scan in scans] == [0, 58, 96, 124, 136, 148]


def test_a_replay_pauses_and_seeks_back(cu):
    [record] = load_records(cu, "", facts=Facts.parse(GIVEN, ""))
    player, heard, paused = Player(record), [], threading.Event()

    class Watcher(Listener):
        def on_scan(self, raw, readings):
            heard.append((raw.time, readings["q"]))
            if len(heard) == 4:
                player.pause()
                paused.set()

    player.listeners.append(Watcher())
    playing = threading.Thread(target=player.play, daemon=True)
    playing.start()
    assert paused.wait(60)
    playing.join(0.1)
    assert playing.is_alive()
    assert len(heard) == 4
    player.seek(60)
    player.resume()
    playing.join(60)
    assert [time / 60 for time, _ in heard] == [0, 1, 2, 3, 0, 1, 2, 3, 4, 5]
    assert heard[-2][1] == pytest.approx(PEAK_Q)


def test_the_python_api_reduces_files_and_reads_runs(cu, simulated):
    reduction = api.reduce_file(cu, **GIVEN)
    assert reduction.results["peak_q"].value == pytest.approx(PEAK_Q)
    assert api.arrays(reduction)["axial_strain"][-1] == pytest.approx(25)
    runs = api.open_database(simulated[0])
    assert runs.names() == ["cu"]
    frame = api.dataframe(runs.reduce("cu"))
    assert len(frame) == query(simulated[0], "SELECT count(*) FROM scans_1")[0][0]
    assert frame.attrs["units"]["q"] == "kPa"
    with pytest.raises(api.InputError, match="height"):
        api.reduce_file(cu, height=78)


def test_every_public_name_is_typed_and_documented():
    package = Path(api.__file__).parent
    stub = (package / "__init__.pyi").read_text("utf-8")
    page = (package.parent / "docs" / "python.md").read_text("utf-8")
    assert sorted(re.findall(r" as (\w+)\n", stub)) == sorted(api.__all__)
    assert [name for name in api.__all__ if f"`{name}" not in page] == []
