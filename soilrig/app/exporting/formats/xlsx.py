"""A workbook of results, charts, readings and events."""

from pathlib import Path

from soilrig.app.exporting.job import Job
from soilrig.storage.files.xlsx_export import write_workbook


def write(job: Job, path: Path) -> None:
    write_workbook(path, job.tests(intervals=True), job.units, job.progress)
