"""The order of the rigs on the overview."""

from types import SimpleNamespace

from soilrig.app.web.watcher import Entry, place_in_overview


def entry(rig, state="running", prompts=(), alarms=()):
    document = {"state": state, "prompts": prompts, "alarms": alarms}
    return Entry(SimpleNamespace(rig=rig, host="pc", id=1), None, document, "")


def test_rigs_that_want_someone_come_first_and_idle_ones_last():
    expected = [
        entry("x", alarms=["a sensor that control does not need"]),
        entry("y", prompts=["Add weights"]),
        entry("z", "held"),
        entry("cell 2"),
        entry("cell 10"),
        entry("a", "complete"),
    ]
    backwards = expected[::-1]
    assert sorted(backwards, key=place_in_overview) == expected
