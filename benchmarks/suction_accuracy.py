"""How well suction-controlled runs hold and recover what only the simulator knows.

python benchmarks/suction_accuracy.py [--quick]
"""

import argparse
import asyncio
import math
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from soilrig.app.running.session import Session
from soilrig.app.running.setup import load_setup
from tests import suction_runs as runs
from tests.oedometer_runs import run_and_reduce
from tests.simulation import Answers

THREADS = {"position": "null_position", "contact": "null_contact"}
SLOW_SHEAR = {"stage.2.rate": "0.005 %/min", "stage.2.until": "axial_strain >= 12 %"}
CLAY = {"soil": "compacted-clay"}


def row(title, value, target=None, unit=""):
    verdict = "" if target is None else f"{'within' if abs(value) <= target else 'PAST'} {target:g}"
    print(f"  {title:<66} {value:9.3f} {unit:<4} {verdict}")


def control(quick):
    print("Suction and net stress: worst true error")
    for lags in ({},) if quick else ({}, {"air_pressure": 4.0}):
        suction, net = runs.ramp_errors(lags=lags)
        title = "ramp of 100 kPa at 2 kPa/min" + ", air four times slower" * bool(lags)
        row(f"{title}: suction", suction, 0.5, "kPa")
        row(f"{title}: net stress", net, 0.5, "kPa")
    witness, change = runs.translation_test()
    for title, values, target in (
        ("applied suction", runs.applied_suction(witness, "shear"), 8.5),
        ("mean suction in the specimen", witness.true("suction", "shear"), 8.5),
        ("net stress", witness.true("net_stress", "shear"), 2),
    ):
        row(
            f"shear with translation: {title}", np.abs(values - target * runs.PSI).max(), 0.5, "kPa"
        )
    row("change in q on raising all three pressures by 100 kPa", 100 * change, 1, "%")


def null_indicator(quick):
    print("Null indicator with no pore-pressure transducer: worst error, and water moved")
    clay = CLAY | {"stage.1.suction": "150 kPa", "stage.1.net_stress": "20 kPa"}
    clay["stage.1.until"] = "time >= 15 day"  # or the base and the mean start from two pressures
    shears = {"silt": {}}
    if not quick:
        shears["silt at 0.05 %/min"] = {"stage.2.rate": "0.05 %/min"}
        shears["clay"] = clay | {"conditions.flush_interval": "2 h"}
    starts = [("clay at 150 kPa", {}, 110)]
    if not quick:
        silt = {
            "soil": "braehead-silt",
            "stage.1.air_pressure": "100 kPa",
            "stage.1.net_stress": "0 kPa",
        }
        starts += [
            ("clay at 150 kPa", {}, 0),
            ("silt at 60 kPa", silt | {"soil.suction": "60 kPa"}, 55),
        ]
        starts += [("wet silt at 5 kPa", silt, 0)]
    for kind, thread in THREADS.items():
        rig = runs.sensors(("pore_pressure", "null_position"), (thread,))
        results = {}
        for soil, changes in shears.items():
            witness, _ = run_and_reduce("constant-water-content", rig | SLOW_SHEAR | changes)
            results[f"{soil} in shear"] = runs.null_errors(witness, "shear")
        results["saturated kaolin in shear"] = runs.null_errors(
            runs.saturated_null(thread)[0], "shear"
        )
        for soil, changes, guess in starts:
            witness, _ = run_and_reduce(
                "suction-measurement", rig | changes | {"stage.1.expected": f"{guess} kPa"}
            )
            error, water = runs.null_errors(witness, "null")
            results[f"{soil}, from a guess of {guess}"] = error[-10:], water
        for title, (error, water) in results.items():
            row(f"{kind}, {title}", np.abs(error).max(), 0.5, "kPa")
            row("", np.abs(water).max(), 5, "mm3")


def retention(quick):
    witness, reduction = run_and_reduce("retention")
    print(f"The retention plan, {witness.read('time')[-1] / 86400:.1f} days: worst error")
    truth = witness.true("saturation")
    row("saturation, corrected", np.abs(reduction.table["saturation"] - truth).max(), 0.01)
    row("saturation, live", np.abs(witness.read("saturation") - truth).max(), 0.01)
    row("saturation, uncorrected", np.abs(reduction.table["saturation_uncorrected"] - truth).max())
    for name, value in {"alpha": 0.019, "n": 5.5, "residual": 0.3, "alpha_wetting": 0.0342}.items():
        row(
            f"van Genuchten {name}",
            100 * (reduction.value(f"van_genuchten_{name}") / value - 1),
            5,
            "%",
        )
    steps = reduction.summaries["steps"]
    mean = (steps["saturation"][1:] + steps["saturation"][:-1]) / 2
    factors = np.exp(np.abs(np.log(steps["conductivity"][1:] / (3.3e-4 * mean**7))))
    row("conductivity: median factor from the truth", np.nanmedian(factors))
    row("conductivity: worst factor", np.nanmax(factors))
    if not quick:
        suctions = [f"{each} kPa" for each in (10, 25, 50, 80, 120, 170, 230, 300, 390, 490)]
        changes = CLAY | runs.stages(runs.equalise(suction=suctions, net_stress="10 kPa"))
        changes |= {"soil.suction": "5 kPa", "soil.saturation": 1}
        _, reduction = run_and_reduce("retention", changes)
        for name, value in {"alpha": 0.008, "n": 1.5}.items():
            error = reduction.value(f"van_genuchten_{name}") / value - 1
            row(f"compacted clay to 490 kPa: van Genuchten {name}", 100 * error, 5, "%")


def braehead(quick):
    print("Braehead silt against Donald (1961)")
    changes = {"stage.1.suction": "0 kPa", "stage.1.net_stress": "10 psi"}
    angle = run_and_reduce("constant-suction", changes)[1].value("friction_angle")
    row(f"saturated friction angle of {angle:.2f}, less 33.4", angle - 33.4, 0.5, "deg")
    for saturation, chi in runs.DONALD_CHI[:: 3 if quick else 1]:
        found = runs.braehead_at(saturation)[1].value("chi_from_strength")
        row(f"chi of {found:.3f} at S = {saturation}, less his {chi}", found - chi, 0.08)


def speed(quick):
    print("A long retention test, with every scan stored")
    setup = load_setup("retention", None, {"stage.1.over": "4.2 day", "stage.2.over": "4.2 day"})
    session, wall, cpu = (
        Session(setup, Answers(), speed=math.inf),
        time.perf_counter(),
        time.process_time(),
    )
    with tempfile.TemporaryDirectory() as folder:
        state = asyncio.run(session.execute(str(Path(folder) / "long.db")))
    assert state == "complete"
    row(
        f"{session.clock.now() / 86400:.0f} days: processor time",
        time.process_time() - cpu,
        20,
        "s",
    )
    row("wall time", time.perf_counter() - wall, 20, "s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    is_quick = parser.parse_args().quick
    for part in (control, null_indicator, retention, braehead, speed):
        part(is_quick)
