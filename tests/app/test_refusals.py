"""Bad plans and rigs are refused with file, key and cause, before anything moves or is stored."""

from pathlib import Path

import pytest

CASES = [
    (
        "plans/cu.toml",
        'effective_stress = "200',
        'efective_stress = "200',
        ["stage 2", "efective_stress", "Did you mean effective_stress"],
    ),
    (
        "plans/cu.toml",
        'rate = "auto"',
        'rate = "0.05"',
        ["stage 3", "rate", "no unit", "0.05 %/min"],
    ),
    ("plans/cu.toml", 'rate = "auto"', 'rate = "5 kPa"', ["stage 3", "rate", "pressure"]),
    ("plans/cu.toml", 'rate = "auto"', 'rate = "5 m/s"', ["stage 3", "rate", "limit"]),
    ("plans/cu.toml", '"76 mm"', "76", ["height", "no unit"]),
    ("plans/cu.toml", '"76 mm"', "76 mm", ["line", 'height = "76 mm"']),
    ("plans/cu.toml", '"76 mm"', '"-76 mm"', ["height", "impossible"]),
    ("plans/cu.toml", '"38 mm"', '"38 m"', ["diameter", "impossible"]),
    ("plans/cu.toml", "diameter =", "diamter =", ["diamter", "Did you mean diameter"]),
    ("plans/cu.toml", '"200 kPa"', '"20 MPa"', ["stage 2", "effective_stress", "2000 kPa"]),
    ("plans/cu.toml", '"shear"', '"sheer"', ["stage 3", "Did you mean shear"]),
    (
        "plans/cu.toml",
        "axial_strain >= 20 %",
        "axial_strain >= 90 %",
        ["stage 3", "until", "50 mm"],
    ),
    ("plans/cu.toml", "axial_strain >= 20 %", "__import__('os')", ["stage 3", "until"]),
    ("rigs/triaxial-sim.toml", "backlash", "backlush", ["backlush", "Did you mean backlash"]),
    ("rigs/triaxial-sim.toml", '"2000 kPa"', '"2000 mm"', ["limits.cell_pressure", "length"]),
    ("rigs/triaxial-sim.toml", 'axial_load = "10 kN"', "", ["limits.axial_load", "missing"]),
    (
        "rigs/triaxial-sim.toml",
        "axial_load = { raw",
        "axial_laod = { raw",
        ["axial_laod", "Did you mean axial_load"],
    ),
    ("soils/kaolin.toml", "kappa = 0.06", "kappa = 0.6", ["kappa", "less than lambda"]),
]


def run_edited(soilrig, file, old, new):
    soilrig("init", ".")
    text = Path(file).read_text(encoding="utf-8")
    assert old in text
    Path(file).write_text(text.replace(old, new), encoding="utf-8")
    outcome = soilrig("run", "plans/cu.toml", "--rig", "rigs/triaxial-sim.toml", "--speed", "max")
    assert (outcome.status, outcome.out) == (2, "")
    assert not Path("soilrig.db").exists()
    return outcome.err


@pytest.mark.parametrize(("file", "old", "new", "words"), CASES)
def test_a_bad_file_is_refused(soilrig, file, old, new, words):
    message = run_edited(soilrig, file, old, new)
    for word in (Path(file).name, *words):
        assert word in message


def test_a_plan_that_needs_a_role_the_rig_lacks_is_refused(soilrig):
    message = run_edited(soilrig, "rigs/triaxial-sim.toml", "back_pressure.instrument", "#")
    assert "cu.toml, stage 1" in message and "back_pressure" in message and "lacks" in message


@pytest.mark.parametrize(
    "setting", ["specimen.hieght=76 mm", "soil.cv=3", "stage.9.rate=auto", "seed=x", "height"]
)
def test_a_bad_override_is_refused(soilrig, setting):
    outcome = soilrig("demo", "--set", setting)
    assert outcome.status == 2
    assert setting.partition("=")[0].split(".")[-1] in outcome.err
    assert not Path("soilrig.db").exists()


def test_a_percentage_with_no_unit_is_refused(soilrig):
    outcome = soilrig("demo", "uu", "--set", "specimen.water_content=60")
    assert (outcome.status, 'Write "60 %"' in outcome.err) == (2, True)
