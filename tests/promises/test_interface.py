"""A program or file written for a release keeps working in every later one."""

import pytest

from tests.promises import interface


@pytest.fixture(scope="module")
def offered():
    return interface.offered()


def test_all_that_was_offered_still_is(offered):
    assert sorted(interface.pinned() - offered) == [], "these are promised: bring them back"


def test_nothing_is_offered_by_accident(offered):
    advice = "to promise these for ever, run: python -m tests.promises.interface"
    assert sorted(offered - interface.pinned()) == [], advice
