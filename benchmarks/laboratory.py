"""Many rigs on one computer, all stored, published, synced and shown; and opening a long run.

python benchmarks/laboratory.py [--quick] [--only rigs|long]

Each rig is a process of its own. A scan's delay runs from its reading until Chromium has drawn the
frame that shows it, or a later scan of its rig.
"""

import argparse
import json
import subprocess
import sys
import time
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import sync_playwright

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from soilrig.storage.database import Database
from soilrig.storage.runs import list_runs, scan_count
from tests.long_runs import store_long_run
from tests.servers import (
    Mosquitto,
    Postgres,
    Subscriber,
    WebServer,
    command_line,
    launch_browser,
    wait_for,
)

RATE = 10  # Hz
WATCH = """
window.drawn = [];
new MutationObserver((changes) => {
  const shown = changes.map(({ target: t }) => [t.querySelector("a").text, +t.dataset.scans]);
  const note = () => drawn.push(...shown.map((each) => [...each, Date.now() / 1000]));
  requestAnimationFrame(() => setTimeout(note));
}).observe(document.body, { subtree: true, attributeFilter: ["data-scans"] });
"""


def counts(location):
    with Database(location) as database:
        runs = list_runs(database)
        with database.reading() as connection:
            return {run.name: scan_count(connection, run) for run in runs}


def has_caught_up(lab, db):
    time.sleep(0.5)
    wanted = counts(db)
    time.sleep(1)
    copied = counts(lab)
    return all(copied.get(name, -1) >= scans for name, scans in wanted.items())


def cpu_seconds(processes):
    family = [psutil.Process(each.pid) for each in processes]
    family += [child for each in family for child in each.children(recursive=True)]
    return sum(sum(each.cpu_times()[:2]) for each in family)


def many_rigs(browser, rigs, seconds):
    def start(*words):
        quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        process = subprocess.Popen(command_line(*words, "--db", server.db), **quiet)
        stack.callback(process.wait)
        stack.callback(process.kill)
        return process

    def start_rig(name):
        settings = (f"name={name}", f"scan.period={1 / RATE} s", f"scan.max_period={1 / RATE} s")
        words = [f"--set=rig.{each}" for each in settings]
        return start("demo", "--speed=1", "--name", name, "--mqtt", broker.url, *words)

    def are_publishing():
        assert all(run.poll() is None for run in runs), "A rig has ended."
        time.sleep(0.5)
        return len({each.topic for each in subscriber.messages[-10 * rigs :]}) == rigs

    with ExitStack() as stack:
        broker, server = map(stack.enter_context, (Mosquitto(), WebServer()))
        subscriber = stack.enter_context(Subscriber(broker.port, "soilrig/+/+/scan"))
        runs = [start_rig(f"cell-{n + 1}") for n in range(rigs)]
        wait_for(are_publishing, "every rig", 600)
        postgres = stack.enter_context(Postgres())
        lab = postgres.new_database()
        sync = start("sync", "--to", lab, "--follow")
        page = browser.new_page(viewport={"width": 1920, "height": 1080})
        page.goto(server.url)
        page.get_by_text(f"{rigs} rigs: {rigs} running").wait_for(timeout=120_000)
        wait_for(lambda: has_caught_up(lab, server.db), "sync")
        page.evaluate(WATCH)
        parts = {"rigs": runs, "serve": [server.process], "sync": [sync]}
        parts |= {"PostgreSQL": [postgres.process], "Mosquitto": [broker.process]}
        known = {process.pid for each in parts.values() for process in each}
        parts["Chromium"] = [p for p in psutil.Process().children() if p.pid not in known]
        before, began = {name: cpu_seconds(each) for name, each in parts.items()}, time.time()
        time.sleep(seconds)
        cores = {name: (cpu_seconds(each) - before[name]) / seconds for name, each in parts.items()}
        log = Path(f"{server.db}-wal").stat().st_size
        time.sleep(2)
        drawn = page.evaluate("drawn")
        page.close()
        for run in runs:
            run.terminate()
        for run in runs:
            run.wait()
        stored = counts(server.db)
        wait_for(lambda: counts(lab) == stored, "sync to catch up")
        scans = [json.loads(message.payload) for message in subscriber.messages]
    report(scans, drawn, stored, began, seconds)
    print(f"the write-ahead log has reached {log / 1e6:.0f} MB")
    print("cores used:", ", ".join(f"{name} {used:.2f}" for name, used in cores.items()))


def report(scans, drawn, stored, began, seconds):
    frames = defaultdict(list)
    for rig, count, moment in drawn:
        frames[rig].append((count, moment))
    frames = {rig: np.array([*each, (np.inf, np.inf)]).T for rig, each in frames.items()}
    timed = [scan for scan in scans if began <= scan["utc"] < began + seconds]
    delays = []
    for scan in timed:
        shown, moments = frames[scan["run"]]
        delays.append(1000 * (moments[np.searchsorted(shown, scan["sequence"] + 1)] - scan["utc"]))
    slowest = min(sum(scan["run"] == name for scan in timed) for name in stored) / seconds
    published = len({(scan["run"], scan["sequence"]) for scan in scans})
    print(f"{len(stored)} rigs for {seconds} s; the slowest scanned at {slowest:.2f} Hz")
    print(f"scans stored and synced {sum(stored.values()):,}, published {published:,}")
    middle, high, worst = np.percentile(delays, (50, 95, 100), method="higher")
    print(f"scan to browser: median {middle:.0f} ms, p95 {high:.0f} ms, worst {worst:.0f} ms")


def long_run(browser, scans):
    server = WebServer()
    store_long_run(server.db, scans)
    with server:
        page = browser.new_page()
        page.goto(f"{server.url}/#/runs")
        link = page.get_by_role("link", name="long")
        link.wait_for()
        process = psutil.Process(server.process.pid)
        wait_for(lambda: not process.cpu_percent(0.5), "the server to finish starting")
        before, began = cpu_seconds([process]), time.perf_counter()
        link.click()
        page.locator(".figures canvas").first.wait_for()
        page.locator("[aria-label=Channels] canvas").wait_for()
        took, used = time.perf_counter() - began, cpu_seconds([process]) - before
        page.close()
    print(f"{scans:,} scans: from the click to every plot {took:.2f} s; server CPU {used:.2f} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--only", choices=("rigs", "long"))
    given = parser.parse_args()
    with sync_playwright() as playwright:
        browser = launch_browser(playwright)
        if given.only != "long":
            many_rigs(browser, *((4, 5) if given.quick else (32, 30)))
        if given.only != "rigs":
            long_run(browser, 500_000 if given.quick else 10_000_000)


if __name__ == "__main__":
    main()
