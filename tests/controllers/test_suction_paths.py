"""The triaxial stages in net stress, judged on the simulator's true state and by closed forms."""

import asyncio
import json
import math

import numpy as np
import pytest

from soilrig.app.running.resuming import Left
from soilrig.app.running.session import Session
from soilrig.app.running.setup import load_setup
from soilrig.core.errors import InputError
from tests.oedometer_runs import run_and_reduce
from tests.rehearsal import Script, _go, order, stop
from tests.simulation import Answers
from tests.suction_runs import applied_suction, equalise, sensors, stages

SIN_PHI = math.sin(math.radians(33.4))


def during(run, stage, phase):
    """A function that gives a true quantity in that phase and the flushes that cut into it."""
    first = next(n for n, p in enumerate(run.phases) if (p.stage, p.name) == (stage, phase))
    rows = [n for n, p in enumerate(run.phases) if p.stage == stage and n >= first]
    return lambda name: (applied_suction(run) if name == "applied" else run.true(name))[rows]


@pytest.fixture(scope="module")
def path():
    return run_and_reduce("suction-path")


def test_a_path_keeps_its_mean_net_stress_and_its_suction(shared):
    run, reduction = run_and_reduce(shared("inputs/plans/suction-stress-path.toml"))
    true = during(run, 2, "shear")
    assert true("q")[-1] == pytest.approx(20, abs=0.5)
    assert np.abs(true("p_net") - 13.79).max() < 0.5
    assert np.abs(true("suction") - 58.6).max() < 0.5
    assert reduction.absent["peak_q"] == "The stress path ended short of failure."


def test_creep_holds_q_and_cycles_at_constant_water_content_move_no_water(path):
    run, reduction = path
    assert np.abs(during(run, 3, "creep")("q") - 75).max() < 0.5
    true = during(run, 4, "cycle")
    assert [true("q").min(), true("q").max()] == pytest.approx([25, 125], abs=1.5)
    assert np.ptp(true("water_volume_change")) < 1
    assert np.abs(true("net_stress") - 35).max() < 0.5
    assert reduction.value("cycles") == 5


def test_suction_falls_along_its_leg_under_the_same_stresses(path):
    true = during(path[0], 5, "shear")
    assert [true("applied")[0], true("applied")[-1]] == pytest.approx([60, 20], abs=0.5)
    assert np.std(true("q")) < 0.25 and np.abs(true("q") - 75).max() < 1  # as collapse sets in
    assert np.abs(true("net_stress") - 35).max() < 0.5
    assert true("saturation")[-1] > true("saturation")[0] + 0.1


def test_the_table_of_stages_is_the_true_state_at_the_end_of_each(path):
    run, table = path[0], path[1].summaries["stages"]
    ends = [max(n for n, p in enumerate(run.phases) if p.stage == s) for s in table["stage"]]
    still = table["stage"] != 4  # the cycles end on the move
    for name, error in (("p_net", 0.5), ("q", 0.7), ("void_ratio", 0.001), ("saturation", 0.01)):
        assert table[name][still] == pytest.approx(run.true(name)[ends][still], abs=error)


def test_k0_keeps_the_diameter_and_extension_fails_on_the_saturated_envelope():
    changes = {"soil.dilatancy": 0}
    run, reduction = run_and_reduce("suction-k0", changes)
    true = during(run, 2, "k0")
    radial = np.abs(np.log(true("area") / true("area")[0])) / 2
    assert radial[-1] < 5e-5 and radial.max() < 7e-5  # the worst is as the soil yields
    axial = true("net_stress")[-1] + true("q")[-1]
    assert true("net_stress")[-1] == pytest.approx(120, abs=0.5)
    assert reduction.value("k0") == pytest.approx(true("net_stress")[-1] / axial, abs=0.01)
    true = during(run, 3, "shear")
    q, p = true("q")[-1], true("p_effective")[-1]
    assert q / p == pytest.approx(-6 * SIN_PHI / (3 + SIN_PHI), rel=0.02)
    assert reduction.value("peak_q") == pytest.approx(true("q").min(), rel=0.01)


def test_wetting_to_failure_gives_the_suction_at_which_the_soil_failed():
    load = {"kind": "stress-path", "q": "80 kPa", "rate": "20 kPa/h"}
    wet = {"kind": "stress-path", "suction": "5 kPa", "rate": "2 kPa/h"}
    plan = stages(equalise(suction="40 kPa"), load, wet) | {"soil.dilatancy": 0}
    run, reduction = run_and_reduce("suction-path", plan)
    assert any("the specimen failed" in event.text for event in run.events)
    true = during(run, 3, "shear")
    failed = (true("q") / true("p_effective")).argmax()
    assert reduction.value("suction_at_failure") == pytest.approx(true("suction")[failed], abs=1)
    assert reduction.value("failure_q") == pytest.approx(true("q")[failed], abs=0.8)


def test_every_stage_goes_on_after_a_hold_and_after_a_crash(path):
    setup = load_setup("suction-path", None, {})
    saved, parts, left = [], [], None

    def crash(session):
        saved.append(json.dumps(session.checkpoint()[1]))
        stop(session)

    for phase in ("shear", "creep", "cycle", "shear", None):
        steps = [(phase, 20, order("fault", "silent+40 s")), (phase, 120, crash)] * bool(phase)
        run = _go(setup, steps, None, None, math.inf, left, parts[-1].phases[-1] if parts else None)
        parts.append(run)
        if phase:
            left = Left(None, setup, run.session.hardware.calibrations, json.loads(saved[-1]), 0.0)
    assert run.state == "complete" and all(each.texts("hold") for each in parts[:-1])
    for name in ("q", "suction", "net_stress", "saturation"):
        assert during(run, 6, "shear")(name)[-1] == pytest.approx(
            during(path[0], 6, "shear")(name)[-1], rel=0.01
        )


@pytest.mark.parametrize(
    ("stage", "changes", "refusal"),
    [
        ({"suction": "600 kPa"}, {}, "past limits.air_entry"),
        ({"suction": "9 kPa", "drainage": "undrained"}, {}, 'needs drainage = "drained"'),
        ({"q": "9 kPa", "max_excess_pore_pressure": "5 kPa"}, {}, "only at the drained end"),
        ({"q": "90 kPa", "p_net": "constant"}, {}, "below the air pressure"),
        ({"q": "9 kPa", "until": "p >= 9 kPa"}, {}, "until names p, which"),
        (
            {"kind": "k0", "axial_effective_stress": "99 kPa"},
            sensors(("cell_volume",)),
            r"needs \[sensor.cell_volume\] or an inner cell",
        ),
    ],
)
def test_what_cannot_be_done_under_suction_is_refused_with_the_reason(stage, changes, refusal):
    plan = stages(equalise(suction="50 kPa"), {"kind": "stress-path"} | stage)
    with pytest.raises(InputError, match=refusal):
        load_setup("suction-path", None, plan | changes)


@pytest.mark.parametrize("key", ["suction", "p_net"])
def test_a_saturated_specimen_has_no_suction_or_net_stress(key):
    with pytest.raises(InputError, match=f'{key} needs a stage of kind = "equalise"'):
        load_setup("cd", None, stages({"kind": "stress-path", key: "50 kPa", "rate": "1 kPa/h"}))


def test_a_crash_in_a_flush_neither_ends_the_phase_nor_leaves_the_valve_open():
    creep = {"kind": "creep", "drainage": "drained", "q": "30 kPa", "rate": "5 kPa/min"}
    plan = stages(equalise(suction="40 kPa", until="1 h"), creep | {"until": "3 h"})
    setup, saved = load_setup("suction-path", None, plan | {"conditions.flush_interval": "2 h"}), []

    first = Script([])
    keep = first.on_scan

    def on_scan(raw, readings):
        keep(raw, readings)
        if first.session.hardware.bench.valves["flush_valve"].is_open and not saved:
            saved.append(json.dumps(first.session.checkpoint()[1]))
            stop(first.session)

    first.on_scan = on_scan
    first.session = Session(setup, Answers(), speed=math.inf, listeners=[first])
    asyncio.run(first.session.execute(None))
    left = Left(None, setup, first.session.hardware.calibrations, json.loads(saved[0]), 0.0)
    run = _go(setup, [], None, None, math.inf, left, first.phases[-1])
    times = np.r_[first.read("time", "creep"), run.read("time", "creep")]
    assert run.state == "complete" and np.ptp(times) == pytest.approx(3 * 3600, abs=150)
    back_in_creep = run.read("time", "creep")[
        run.read("time", "creep") > times[len(first.read("time", "creep"))] + 5
    ]
    assert back_in_creep[0] - first.read("time")[-1] < 200
    assert np.abs(run.true("q", "creep") - 30).max() < 0.7
