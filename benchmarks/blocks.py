"""Blocks from a buffered logger: ten minutes of load cycles at 5 kHz, and flat out beside others.

    pip install pymeasure qcodes crappy tables
    python benchmarks/blocks.py [--quick] [--python PATH] [--only stream|flat]

`--python` names another environment that has the peers.
"""

import argparse
import json
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
import tomllib
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import psutil

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks.contenders.buffered_stand_in import COUNTED, FRAME, INPUTS, SCALES, VOLTS_A_COUNT
from benchmarks.contenders.workload import NAMES
from benchmarks.peers import CONTENDERS, PEERS, contend, spread
from soilrig.app.rig_files.direction_stamps import stamp
from soilrig.core.rig import Rig
from soilrig.core.schema import validate
from tests.servers import command_line

RATE, PERIOD = 5000, 0.01
WARMING_UP = 5  # s of cycling that are left out of the processor's time and the memory
DOCKING = 400  # s; it takes 5, or 335 if the load cell's noise seems to wander
UNITS = {"axial_load": "N", "axial_displacement": "mm", "volume_change": "mm3"}
AMPLITUDE, AREA = 40, np.pi * 19**2  # kPa, mm2
PLAN = """
name = "Benchmark"
specimen = {{ height = "76 mm", diameter = "38 mm", void_ratio = 1.0 }}
[[stage]]
kind = "cyclic"
amplitude = "{} kPa"
frequency = "1 Hz"
cycles = {}
blocks = true
"""
LIMITS = """
actuator.frame.instrument = "motor"
conditions.top_cap = "attached"
[limits]
axial_load = "1 kN"
axial_displacement = "2 mm"
cell_pressure = "1000 kPa"
back_pressure = "1000 kPa"
frame_speed = "120 mm/min"
"""


def rig_text(ports):
    lines = [f'name = "streaming"\nscan = {{ period = "{PERIOD} s", max_period = "{PERIOD} s" }}']
    for number, port in enumerate(ports[:2]):
        keys = f'driver = "labjack", port = "{port}", rate = "{RATE} Hz"'
        lines.append(f"instrument.t{number} = {{ {keys} }}")
    motor = {"driver": "zaber", "port": ports[2], **FRAME}
    lines += [f'instrument.motor.{key} = "{value}"' for key, value in motor.items()]
    for at, name in enumerate(NAMES):
        wiring = f'instrument = "t{at // INPUTS}", channel = "AIN{at % INPUTS}"'
        line = f'unit = "{UNITS.get(name, "kPa")}", coefficients = [0, {SCALES[at % INPUTS]}]'
        # Its noise is white. Were that in doubt, docking would always listen for five minutes.
        wiring += ', correlation_time = "0 s"' * (name == "axial_load")
        lines.append(f"sensor.{name} = {{ {wiring}, calibration = {{ {line} }} }}")
    return "\n".join([*lines, LIMITS])


def cycling_from(db):
    """The first scan of the cycles, which come after docking; None until then."""
    with suppress(sqlite3.Error), closing(sqlite3.connect(db)) as connection:
        query = "SELECT min(first_scan) FROM stages WHERE phase = 'cycle'"
        return connection.execute(query).fetchone()[0]


def audit(db):
    """Of each logger, the samples stored and those that its counter shows to be out of order.
    Then the time and load of each scan of the cycles, and the warnings."""
    found = {}
    with closing(sqlite3.connect(db)) as connection:
        for name, samples, content in connection.execute(
            "SELECT name, samples, content FROM arrays WHERE kind = 'block' ORDER BY number"
        ):
            counter = np.rint(np.frombuffer(content, "<f8")[-samples:] / VOLTS_A_COUNT)
            stored, wrong, last = found.get(name, (0, 0, counter[0] - 1))
            wrong += np.count_nonzero(np.diff(counter, prepend=last) % COUNTED != 1)
            found[name] = stored + samples, wrong, counter[-1]
        query = "SELECT time, axial_load FROM scans_1 WHERE stage = 1 AND scan >= ?"
        times, volts = np.array(connection.execute(query, [cycling_from(db)]).fetchall(), float).T
        told = connection.execute("SELECT text FROM events WHERE kind IN ('warning', 'hold')")
        return found, times, volts * SCALES[0], [text for (text,) in told]


def stream(seconds):
    stand_in = [sys.executable, CONTENDERS / "buffered_stand_in.py"]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(stand_in, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as instruments,
    ):
        rig, plan, db = (Path(folder, name) for name in ("rig.toml", "plan.toml", "runs.db"))
        rig.write_text(rig_text(json.loads(instruments.stdout.readline())), encoding="utf-8")
        # The stand-in's directions are right as it is built, so nobody need watch them checked.
        checked = stamp(validate(Rig, tomllib.loads(rig.read_text("utf-8")), rig.name), "frame")
        plan.write_text(PLAN.format(AMPLITUDE, seconds), encoding="utf-8")
        words = ("run", plan, "--rig", rig, "--db", db, "--yes")
        words += (f"--set=rig.actuator.frame.checked={checked}",)
        run = psutil.Popen(command_line(*words), stdout=subprocess.DEVNULL)
        while not (db.exists() and cycling_from(db)):
            if time.time() - run.create_time() > DOCKING:
                run.terminate()
            assert run.poll() is None, "the run did not reach its cycles"
            time.sleep(0.2)
        time.sleep(WARMING_UP)
        looks = []
        for _ in range(seconds - WARMING_UP - 1):
            looks.append((time.monotonic(), sum(run.cpu_times()[:2]), run.memory_info().rss / 1e6))
            time.sleep(max(0.0, looks[0][0] + len(looks) - time.monotonic()))
        if psutil.wait_procs([run], timeout=10)[1]:
            run.terminate()  # it is held, as its events will say
            run.wait()
        moves = int(instruments.communicate()[0])
        found, times, loads, told = audit(db)
        size = db.stat().st_size
    moments, used, memory = np.array(looks).T
    print(f"{len(NAMES)} channels at {RATE} Hz for {seconds} s, controlled at {1 / PERIOD:.0f} Hz")
    for name, (stored, wrong, _) in found.items():
        print(f"{name}: {stored:,} samples of each input stored, with {wrong} gaps or repeats")
    missed = round(np.ptp(times) / PERIOD) + 1 - len(times)
    error = np.percentile(np.abs(np.diff(times) - PERIOD), 99) * 1000
    print(f"{len(times):,} scans, {missed} missed; p99 error of the period {error:.2f} ms")
    amplitude = np.sqrt(2) * np.nanstd(loads[times > times[0] + WARMING_UP]) * 1000 / AREA
    print(f"{moves:,} moves of the frame; q swung by {amplitude:.1f} of {AMPLITUDE} kPa")
    print(f"{np.ptp(used) / np.ptp(moments):.0%} of a core; {size / 1e6:.0f} MB stored")
    print(f"Memory by fifths, MB: {[round(part.max()) for part in np.array_split(memory, 5)]}")
    print("\n".join(told) or "No warning and no hold")


def flat_out(rounds, seconds, python):
    everyone = {"soilrig": sys.executable} | dict.fromkeys(PEERS, python)
    runs = [
        {name: contend(f"{name}_blocks", seconds, 0, python=own) for name, own in everyone.items()}
        for _ in range(rounds)
    ]
    print("| Blocks, flat out | Scans/s | soilrig's ratio to it | Bytes a scan |")
    for name in everyone:
        rates = spread([run[name]["rate"] for run in runs])
        ratios = spread([run["soilrig"]["rate"] / run[name]["rate"] for run in runs], ".2f")
        size = statistics.median(run[name]["bytes"] / run[name]["scans"] for run in runs)
        print(f"| {name} | {rates} | {ratios} | {size:.0f} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--python", default=sys.executable)
    parser.add_argument("--only", choices=("stream", "flat"))
    options = parser.parse_args()
    if options.only in (None, "flat"):
        flat_out(*((1, 2) if options.quick else (5, 3)), options.python)
    if options.only in (None, "stream"):
        stream(20 if options.quick else 600)
