"""Results in AGS4."""

from pathlib import Path

from soilrig.app.ags import ags_entries
from soilrig.app.exporting.job import Job
from soilrig.storage.files.ags_export import write_ags

OWN_UNITS = True


def write(job: Job, path: Path) -> None:
    entries = ags_entries(job.tests(), job.warnings)
    job.warnings.extend(write_ags(path, entries))
