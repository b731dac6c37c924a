"""How well whole oedometer and CRS runs recover soils that only the simulator knows.

python benchmarks/oedometer_accuracy.py [--quick] [--soils N] [--no-crs] [--cache FOLDER]

Soils take turns on the frame, the pressure controller and the lever, and with increments ended by
detection or after 24 h. With pySigmaP installed, it is given the same compression curves.
"""

import argparse
import contextlib
import io
import math
import pickle
import re
import sys
import time
from collections import defaultdict
from itertools import pairwise, product
from pathlib import Path
from unittest import mock

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from soilrig.reduction.kinds import reduce_record
from tests.oedometer_runs import complete_run, record_of, run_and_reduce
from tests.oedometer_truths import follow_increments, mid_stress_cv, true_yield

RIGS = ("oedometer-sim", "oedometer-pneumatic-sim", "oedometer-weights-sim")
YIELD = "preconsolidation_stress"
CV_TARGETS = {"cv_least_squares": 0.05, "cv_root_time": 0.15, "cv_log_time": 0.15}


class Tally:
    def __init__(self):
        self.rows = defaultdict(list)

    def note(self, name, target, value, truth, flagged=False):
        self.rows[name, target].append(((value or math.nan) / truth - 1, flagged))

    def show(self):
        """An absent value is a miss. A silent miss is a value given with no remark."""
        print(f"{'':52} cases target within median   95 % absent flagged silent")
        for (name, target), rows in sorted(self.rows.items()):
            errors, flagged = np.transpose(rows)
            sizes = np.nan_to_num(np.abs(errors), nan=math.inf, posinf=math.inf)
            silent = (np.abs(errors) > target) & (flagged == 0)
            print(
                f"{name:52} {len(sizes):5} {target:6.0%} {np.mean(sizes <= target):6.1%} "
                f"{np.nanmedian(errors):+6.1%} {np.quantile(sizes, 0.95, method='higher'):6.1%} "
                f"{np.isnan(errors).sum():6} {flagged.sum():7.0f} {silent.sum():6}"
            )


def random_soil(seed):
    random = np.random.default_rng(seed)

    def spread(low, high):
        return math.exp(random.uniform(math.log(low), math.log(high)))

    slope, cv = spread(0.06, 0.35), spread(0.4, 10)
    voids = 0.45 + slope * random.uniform(4.5, 6)
    return {
        "soil.lambda": slope,
        "soil.kappa": slope * random.uniform(0.08, 0.22),
        "soil.void_ratio": voids,
        "soil.preconsolidation": f"{spread(45, 190)} kPa",
        "soil.cv": f"{cv} m2/year",
        "soil.permeability_ratio": random.uniform(0.85, 1.3),
        "soil.creep": random.uniform(0.01, 0.05),
        # About the length of primary consolidation in a 20 mm ring, give or take threefold.
        "soil.creep_time": f"{spread(0.5, 4) * 45 / cv} min",
        "soil.immediate": random.uniform(0, 0.4),
        "specimen.water_content": voids / 2.7,
        "seed": seed,
    }


def pysigmap(curve, initial_voids):
    """Its own defaults, but for a virgin line from 200 kPa and a field stress of 30 kPa."""
    import matplotlib.pyplot as plt
    import pandas as pd
    from pysigmap.casagrande import Casagrande
    from pysigmap.data import Data
    from pysigmap.energy import BeckerEtAl
    from pysigmap.pachecosilva import PachecoSilva

    strain = (initial_voids - curve.y) / (1 + initial_voids)
    table = np.vstack([[0, 0, initial_voids], np.transpose([curve.x, strain, curve.y])])
    found = {}
    with contextlib.redirect_stdout(io.StringIO()):
        data = Data(pd.DataFrame(table), 30, False, reloading=False, secondUnloading=False)
        data.compressionIdx(range2fitCc=(190, 1600))
        data.recompressionIdx()
        methods = {"casagrande": Casagrande, "pacheco_silva": PachecoSilva, "becker": BeckerEtAl}
        for name, method in methods.items():
            # Its figure is drawn after the value is found, and takes most of the time.
            with mock.patch.object(plt, "figure", None), contextlib.suppress(Exception):
                (construction := method(data)).getSigmaP()
            found[name] = getattr(construction, "sigmaP", math.nan)
            plt.close("all")
    return found


def simulated(plan, seed, cache):
    """A run's record and its soil. Simulating takes twenty times as long as reducing."""
    kept = cache and cache / f"{plan}-{seed}.pickle"
    if kept and kept.exists():
        return pickle.loads(kept.read_bytes())
    overrides, rig = random_soil(seed), None
    if plan == "oedometer":
        overrides |= {"stage.2.until": "time >= 24 h"} if seed % 2 else {}
        rig = RIGS[seed % 3]
    witness = complete_run(plan, overrides, rig)
    result = record_of(witness), witness.session.hardware.bench.apparatus.column.soil
    if kept:
        kept.parent.mkdir(parents=True, exist_ok=True)
        kept.write_bytes(pickle.dumps(result))
    return result


def measure_cv(tally, reduction, soil, yield_stress, stresses, exact):
    remarks = " ".join(reduction.warnings + reduction.assumptions)
    rough = re.findall(r"\d+", " ".join(re.findall(r"rough cv in increments? ([\d, ]+)", remarks)))
    steps, virgin = reduction.summaries["increments"], defaultdict(list)
    for step, (before, after) in enumerate(pairwise([soil.initial_stress, *stresses])):
        if after < before:
            place = "swelling"
        elif before > yield_stress:
            place = "past yield"
        else:
            place = "below yield" if after < yield_stress else "across yield"
        references = {"half-time": exact[step].half_time_cv}
        if place in ("past yield", "below yield"):
            references["mid-stress"] = mid_stress_cv(soil, before, after)
        flagged = str(step + 1) in rough
        for (name, target), (reference, truth) in product(CV_TARGETS.items(), references.items()):
            groups = (place, "every increment") if reference == "half-time" else (place,)
            for group in groups:
                row = f"{reference} {name}, {group}"
                tally.note(row, target, steps[name][step], truth, flagged)
        if place == "past yield":
            for reference, truth in references.items():
                virgin[reference].append(truth)
        row = f"Taylor on the exact curve, {place}"
        tally.note(row, 0.15, exact[step].taylor_cv, exact[step].half_time_cv)
    warned = any("rough cv" in warning for warning in reduction.warnings)
    for (name, target), reference in product(CV_TARGETS.items(), virgin):
        truth = np.median(virgin[reference])
        tally.note(f"{reference} {name}, whole test", target, reduction.value(name), truth, warned)


def measure(seed, tally, arguments):
    record, soil = simulated("oedometer", seed, arguments.cache)
    reduction = reduce_record(record)
    spans = record.spans_named("increment")
    stresses = np.array([span.phase.settings["vertical_stress"] for span in spans])
    exact, voids = follow_increments(soil, record)
    yield_stress = true_yield(soil, stresses[5:7], voids[5:7])
    measure_cv(tally, reduction, soil, yield_stress, stresses, exact)
    index = reduction.value("compression_index")
    tally.note("Cc", 0.03, index, soil.lambda_ * math.log(10))
    for method in ("", "_casagrande", "_two_line", "_pacheco_silva", "_becker"):
        result = reduction.results.get(YIELD + method)
        flagged = bool(result and result.method.endswith("the median"))
        tally.note(YIELD + method, 0.1, result and result.internal, yield_stress, flagged)
    shortfall = (soil.initial_stress / yield_stress) ** (soil.kappa / soil.lambda_) ** 2
    tally.note("Pacheco Silva's geometry on the exact lines", 0.1, shortfall, 1.0)
    curve = next(each for each in reduction.figures if each.name == "compression").traces[0]
    with contextlib.suppress(ImportError):
        for method, value in pysigmap(curve, soil.void_ratio).items():
            tally.note(f"pySigmaP {method}", 0.1, value, yield_stress)
    if not arguments.no_crs:
        continuous = reduce_record(simulated("crs", seed, arguments.cache)[0])
        found = continuous.value("compression_index")
        tally.note("Cc from CRS, against increments", 0.05, found, index or math.nan)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="six soils")
    parser.add_argument("--soils", type=int, default=200)
    parser.add_argument("--first", type=int, default=5000, help="the methods were tuned on others")
    parser.add_argument("--no-crs", action="store_true")
    parser.add_argument(
        "--cache", type=Path, help="keep records here; empty it if simulator or stages change"
    )
    arguments = parser.parse_args()
    tally = Tally()
    for number in range(6 if arguments.quick else arguments.soils):
        measure(arguments.first + number, tally, arguments)
        print(f"soil {number + 1}", end="\r", file=sys.stderr)
    tally.show()

    print("\nThe bundled plan")
    daily = {"stage.2.until": "time >= 24 h", "stage.3.until": "time >= 24 h"}
    for title, overrides in (("by detection", {}), ("24 h increments", daily)):
        began = time.process_time()
        witness, reduction = run_and_reduce("oedometer", overrides)
        print(
            f"{title:16} {witness.read('time')[-1] / 3600:6.1f} h, "
            f"Cc {reduction.value('compression_index'):.4f}, "
            f"{len(witness.readings)} scans in {time.process_time() - began:.1f} s of CPU"
        )


if __name__ == "__main__":
    main()
