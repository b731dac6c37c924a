"""Extensions work as docs/extending.md says. They are loaded in processes of their own."""

import ast
import json
import math
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from python_ags4 import AGS4

ROOT = Path(__file__).resolve().parents[1]
EXAMPLE = ROOT / "examples/ring-shear"
IN_TURN = """
import contextlib, io, json, sys
from soilrig.app.cli import main
outcomes = []
for words in json.loads(sys.argv[1]):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        try:
            main(words)
        except SystemExit as stop:
            outcomes.append([stop.code or 0, out.getvalue()])
print(json.dumps(outcomes))
"""
OTHER_PARTS = """
from soilrig.extend import Extension, SaturatedSoil
from soilrig.soil.elastic import Elastic

class Rubber(SaturatedSoil):
    def element(self):
        return Elastic(2000.0, 0.3, self.void_ratio)

def write_names(tests, path):
    path.write_text(" ".join(f"{record.name} {found.test}" for record, found in tests))

EXTENSION = Extension(name="other", soils={"rubber": Rubber}, writers={"names": write_names})
"""


def in_turn(commands, site=""):
    """What each command printed. All must succeed."""
    env = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), str(site)])}
    words = json.dumps([shlex.split(command) for command in commands])
    done = subprocess.run([sys.executable, "-c", IN_TURN, words], env=env, capture_output=True)
    outcomes = json.loads(done.stdout or "[]")
    assert [status for status, _ in outcomes] == [0] * len(commands), done.stderr.decode()
    return [text for _, text in outcomes]


def values(document):
    return {name: result["value"] for name, result in json.loads(document)["results"].items()}


def test_the_manuals_file_adds_a_stage_and_a_format(soilrig):
    page = (ROOT / "docs/extending.md").read_text(encoding="utf-8")
    Path("mine.py").write_text(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], "utf-8")
    Path("other.py").write_text(OTHER_PARTS, "utf-8")
    Path("rubber.toml").write_text('model = "rubber"\ncv = "9 m2/yr"\nvoid_ratio = 1', "utf-8")
    Path("log.txt").write_text("CH_F;CH_S\n0;0\n0,1;2\n0,2;10\n", encoding="utf-8")
    stage = """--set 'stage=[{kind = "squeeze", by = "80 kPa"}]' --set soil=rubber.toml"""
    *_, reduced = in_turn(
        [
            f"demo cu {stage} --extension mine.py --extension=other.py",
            "export cu -o cu.names",
            "reduce log.txt '--set=height=100 mm' '--set=diameter=50 mm' --json",
        ]
    )
    strength = 200 * (1 - 0.1) / (math.pi * 25**2) * 1000
    assert values(reduced)["unconfined_compressive_strength"] == pytest.approx(strength)
    assert Path("cu.names").read_text(encoding="utf-8") == "cu triaxial"

    from soilrig import open_database  # in this process, where no extension is loaded

    assert open_database().reduce("cu").table["cell_pressure"].max() == pytest.approx(80, abs=1)
    refused = soilrig("demo", "cu", *shlex.split(stage)[:2])
    assert refused.status == 2 and '"squeeze" is not a known kind of stage' in refused.err


def test_a_file_that_is_no_extension_is_named(soilrig):
    Path("empty.py").write_text("", "utf-8")
    for file, cause in (("empty.py", "must set EXTENSION"), ("absent.py", "no such Python file")):
        refused = soilrig("runs", "--extension", file)
        assert refused.status == 2 and file in refused.err and cause in refused.err


@pytest.mark.long
def test_the_example_package_adds_a_ring_shear_test_whole(soilrig):
    """Its soil's coefficients of friction are 0.45 at the peak and 0.2 at the residual."""
    shutil.copytree(EXAMPLE, ".", dirs_exist_ok=True)
    offline = ["--no-build-isolation", "--no-deps", "--no-index", "--disable-pip-version-check"]
    pip = [sys.executable, "-m", "pip", "install", *offline, "--target", "site", "."]
    subprocess.run(pip, check=True, capture_output=True)
    shutil.rmtree("soilrig_ring_shear")
    commands = re.findall(r"^soilrig (.*)", Path("README.md").read_text("utf-8"), re.MULTILINE)
    more = ["report low -o low.html", "envelope low high --json"]
    *_, envelope = in_turn([*commands, *more], site=Path("site").resolve())

    peak, residual = (math.degrees(math.atan(friction)) for friction in (0.45, 0.2))
    assert values(envelope)["friction_angle"] == pytest.approx(peak, abs=0.3)
    assert values(envelope)["residual_friction_angle"] == pytest.approx(residual, abs=0.2)
    report = Path("low.html").read_text(encoding="utf-8")
    assert "level at the end" in report and "Brittleness index" in report
    tables, _ = AGS4.AGS4_to_dataframe("ring-shear.ags")
    assert tables["SHBT"]["SHBT_RES"][2:].astype(float).tolist() == pytest.approx([20, 40], abs=0.2)
    assert float(tables["SHBG"]["SHBG_RPHI"].iloc[-1]) == pytest.approx(residual, abs=0.5)

    without = soilrig("reduce", "low")
    assert without.status == 2 and "used the extension ring-shear (1.0)" in without.err
    assert soilrig("export", "low", "-o", "low.zip").status == 0


def test_the_example_uses_only_the_public_names():
    imported = {
        node.module
        for file in EXAMPLE.rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] == "soilrig"
    }
    assert imported == {"soilrig.extend"}
