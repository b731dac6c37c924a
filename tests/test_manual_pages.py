"""The README and the first-test page do what they say, and the manual is whole."""

import json
import re
import shlex
import subprocess
import sys
import tomllib
import urllib.request
from pathlib import Path

import jsonschema
import pytest

from tests.servers import WebServer

ROOT = Path(__file__).resolve().parents[1]
BLOCK = re.compile(r"(?:as `([\w.]+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)


def follow(page, soilrig):
    """Saves the page's files and runs its commands; gives the last outcome of each command."""
    outcomes = {}
    for name, language, text in BLOCK.findall((ROOT / page).read_text(encoding="utf-8")):
        if language != "sh":
            Path(name).write_text(text, encoding="utf-8")
            continue
        for line in text.splitlines():
            program, *words = shlex.split(line, comments=True)
            if program == "python":  # dev.py is what runs these tests; its demo is this command
                assert words[0] == "dev.py" and words[1] in ("demo", "test")
                words = ["demo"] if words[1] == "demo" else ["--version"]
            if words == ["serve"]:
                with WebServer(Path("soilrig.db").resolve()) as server:
                    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
                    assert b"oedometer" in direct.open(f"{server.url}/api/runs").read()
            else:
                outcomes[words[0]] = outcome = soilrig(*words)
                assert outcome.status == 0, (line, outcome.err)
    return outcomes


def printed(outcome, name):
    return float(re.search(rf"^{name} +(\S+)", outcome.out, re.MULTILINE)[1])


@pytest.mark.long
def test_every_command_of_the_readme(soilrig):
    assert {"demo", "report"} <= follow("README.md", soilrig).keys()
    assert Path("oedometer.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.long
def test_every_command_of_the_first_test(soilrig, no_intervals):
    outcomes = follow("docs/first-test.md", soilrig)
    assert printed(outcomes["envelope"], "friction_angle") == pytest.approx(23.04, abs=0.5)
    assert printed(outcomes["reduce"], "peak_q") == pytest.approx(98.3, abs=0.05)


def test_every_link_leads_to_a_file_and_the_readme_leads_to_every_page():
    pages = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
    links = {
        page: {
            (page.parent / target).resolve()
            for target in re.findall(r"\]\(([^):#]+)[#)]", page.read_text(encoding="utf-8"))
        }
        for page in pages
    }
    assert [link for each in links.values() for link in each if not link.exists()] == []
    assert set(pages[1:]) - links[pages[0]] == set()


def test_the_reference_and_the_schemas_are_those_of_the_code():
    command = [sys.executable, "-m", "tools.reference", "--check"]
    checked = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stderr


@pytest.mark.parametrize("kind", ["plan", "rig", "soil"])
def test_the_json_schema_accepts_the_bundled_files_and_refuses_a_misspelt_key(kind):
    schema = json.loads((ROOT / f"config/schemas/{kind}.json").read_text(encoding="utf-8"))
    validator = jsonschema.Draft202012Validator(schema)
    for path in (ROOT / f"config/{kind}s").glob("*.toml"):
        table = tomllib.loads(path.read_text(encoding="utf-8"))
        assert [error.message for error in validator.iter_errors(table)] == [], path.name
    assert not validator.is_valid(table | {"nmae": "x"})


@pytest.mark.parametrize(("loops", "is_valid"), [(100, True), (101, False)])
def test_the_json_schema_bounds_the_unloadings_of_a_shear(loops, is_valid):
    schema = json.loads((ROOT / "config/schemas/plan.json").read_text(encoding="utf-8"))
    stage = {"kind": "shear", "drainage": "drained", "unload_at": ["1 %"] * loops}
    plan = {"name": "loops", "stage": [stage]}
    assert jsonschema.Draft202012Validator(schema).is_valid(plan) == is_valid
