"""Random faults at random instants, on every bundled plan.

    python -m benchmarks.fault_campaign [--quick] [--quiet-rigs] [--no-guard] [--log FILE]

Each sound run is made whole, with a seed, a soil and an ordinary rig of its own. Faulty runs are
resumed from its checkpoints at random scans, so they also try resuming in every kind of stage.
"""

import argparse
import json
import random
import sys
import tempfile
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

from benchmarks.faults.audit import AIR_PASSED
from benchmarks.faults.trial import Outcome, faulty_run, sound_run
from soilrig.app.running import recorder
from soilrig.app.running.setup import load_setup
from soilrig.controllers.guard import Guard
from soilrig.core.toml_file import bundled_names
from soilrig.simulators.faults import KINDS

SOILS = ("kaolin", "stiff-clay", "loose-sand", "dense-sand")
ANY_SOIL = ("cu", "cd")
SMALL_BUFFER = 4000  # values, so that a full disk leads to a hold within the run


def unguarded(guard, raw, readings):
    guard.readings = readings
    return []


def campaign(numbers, branches, plans=None, *, guard=True, kinds=None, ordinary=False):
    """Yields each run's outcome. A number is the seed of one sound run and its branches."""
    plans = plans or bundled_names("plans")
    with ExitStack() as stack:
        stack.enter_context(mock.patch.object(recorder, "BUFFER_VALUES", SMALL_BUFFER))
        if not guard:
            stack.enter_context(mock.patch.object(Guard, "check", unguarded))
        for number in numbers:
            chance, plan = random.Random(number), plans[number % len(plans)]
            settings = {"seed": str(number)}
            if ordinary:
                settings["rig.simulation.ordinary"] = str(number)
            if plan in ANY_SOIL:
                settings["soil"] = SOILS[number // len(plans) % len(SOILS)]
            setup = load_setup(plan, None, settings)
            outcome, checkpoints, calibrations = sound_run(plan, setup, branches, chance)
            yield number, outcome
            if outcome.failures:
                continue
            with tempfile.TemporaryDirectory() as directory:
                db = str(Path(directory) / "campaign.db")
                for index, checkpoint in enumerate(checkpoints):
                    kind = kinds[index % len(kinds)] if kinds else None
                    dice = random.Random(f"{number} {index}")
                    yield number, faulty_run(plan, setup, checkpoint, calibrations, db, dice, kind)


def print_table(outcomes):
    print(
        "| Fault | Runs | Held | Healed | Warned | Unnoticed | Median time to respond, s ", end=""
    )
    print(
        "| Longest, s | Longest once detectable, s | Worst stress change, kPa | Worst travel, mm |"
    )
    print("|---" * 11 + "|")
    for kind in KINDS:
        runs = [each for each in outcomes if each.fault.partition(":")[0] == kind]
        ways = Counter(each.response for each in runs)
        times = sorted(each.seconds for each in runs if each.response) or [0.0]
        held = [each for each in runs if each.response == "held"]
        cells = (kind, len(runs), ways["held"], ways["healed"], ways["warned"], ways[""])
        longest = max((each.delay or 0 for each in runs), default=0)
        cells += tuple(
            f"{float(f'{s:.2g}'):,.10g}" for s in (times[len(times) // 2], times[-1], longest)
        )
        cells += (f"{max((each.stress for each in held), default=0):.0f}",)
        cells += (f"{max((each.travel for each in held), default=0):.2f}",)
        print(f"| {' | '.join(map(str, cells))} |")


def logged(path):
    lines = path.read_text(encoding="utf-8").splitlines() if path and path.exists() else []
    return {number: [Outcome(**each) for each in rows] for number, rows in map(json.loads, lines)}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="one sound run of each plan")
    parser.add_argument("--quiet-rigs", action="store_true", help="the plans' own, not ordinary")
    parser.add_argument("--no-guard", action="store_true", help="shows that the campaign can fail")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--runs", type=int, default=200, help="how many seeds")
    parser.add_argument("--branches", type=int, default=5, help="faulty runs from each")
    parser.add_argument("--plan", action="append")
    parser.add_argument("--kind", action="append", choices=KINDS, help="only these faults, in turn")
    parser.add_argument("--log", type=Path, help="keeps outcomes; seeds that passed are not rerun")
    parser.add_argument("--step", type=int, default=1, help="every Nth seed, to share out the work")
    given = parser.parse_args()
    runs = len(given.plan or bundled_names("plans")) if given.quick else given.runs
    done = logged(given.log)
    for number in range(given.first, given.first + runs, given.step):
        if number in done and not any(outcome.failures for outcome in done[number]):
            continue
        found = campaign(
            [number],
            given.branches,
            given.plan,
            guard=not given.no_guard,
            kinds=given.kind,
            ordinary=not given.quiet_rigs,
        )
        done[number] = [outcome for _, outcome in found]
        for each in done[number]:
            for failure in each.failures:
                print(f"FAILED seed {number}, {each.plan}, {each.fault}: {failure}", flush=True)
        if given.log:
            with given.log.open("a", encoding="utf-8") as file:
                print(json.dumps([number, [vars(each) for each in done[number]]]), file=file)
    outcomes = [outcome for each in (done | logged(given.log)).values() for outcome in each]
    print_table(outcomes)
    faulty = sum(each.fault != "none" for each in outcomes)
    failed = sum(bool(each.failures) for each in outcomes)
    print(f"{faulty} runs with a fault, {len(outcomes) - faulty} without; {failed} failed.")
    outrun = ("supply:cell_pressure", [AIR_PASSED])
    if brief := sum((each.fault, each.failures) == outrun for each in outcomes):
        print(
            f"In {brief} of those a lost cell pressure briefly fell below the air's, and no more."
        )
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
