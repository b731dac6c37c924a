"""How reduce, export and report grow with ten times the scans, and what the demo costs.

python benchmarks/scaling.py [--quick]
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.long_runs import store_long_run
from tests.servers import command_line

FLAT = (
    ("triaxial-undrained", "out.csv"),
    ("triaxial-undrained", "out.zip"),
    ("oedometer", "out.csv"),
    ("direct-shear", "out.csv"),
    ("direct-shear", "out.xlsx"),
    ("triaxial", "out.xlsx"),  # cycles
)


def measure(*words, cwd):
    """Wall seconds and peak megabytes of a whole command."""
    began, peak = time.perf_counter(), 0
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = psutil.Popen(command_line(*words), cwd=cwd, **quiet)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            peak = max(peak, process.memory_info().rss)
        time.sleep(0.01)
    assert process.returncode == 0, words
    return time.perf_counter() - began, peak / 1e6


def main(scans):
    with tempfile.TemporaryDirectory() as folder:
        for plan in ("cu", "oedometer", "retention"):
            print("demo {}: {:.1f} s, {:.0f} MB".format(plan, *measure("demo", plan, cwd=folder)))
        sizes = (scans // 10, scans)
        for size in sizes:
            store_long_run(Path(folder) / f"{size}.db", size)
        print(f"| Command | {sizes[0]:,} scans | {sizes[1]:,} scans | Ratio of times |")
        for words in (
            "reduce 1",
            "export 1 -o out.csv",
            "export 1 -o out.zip",
            "report 1 -o out.html",
            "report 1 -o o.pdf",
        ):
            small, large = (measure(*words.split(), f"--db={n}.db", cwd=folder) for n in sizes)
            cells = " | ".join(f"{took:.1f} s, {peak:.0f} MB" for took, peak in (small, large))
            print(f"| {words} | {cells} | {large[0] / small[0]:.1f} |")
        for test, out in FLAT:
            cells = []
            for size in (3 * scans // 10, scans, *[3 * scans] * (out != "out.xlsx")):
                if not (db := Path(folder) / f"{test}-{size}.db").exists():
                    store_long_run(db, size, test=test)
                took, peak = measure("export", 1, "-o", out, "--db", db, cwd=folder)
                cells.append(f"{size:,} scans: {took:.1f} s, {peak:.0f} MB")
            print(f"export of {test} to {out}: {'; '.join(cells)}", flush=True)


if __name__ == "__main__":
    main(100_000 if "--quick" in sys.argv else 1_000_000)
