"""Instructions are counted, not timed, so a rise is a change in the code."""

import pytest

from costs import counts

pytestmark = pytest.mark.full


def test_no_count_is_over_5_percent_above_its_record(emulator):
    """If a rise is meant, record it: python benchmarks/speed.py --record"""
    costs, against_c = counts.measure()
    assert counts.rises(counts.counts(costs, against_c)) == {}
    assert all(ours <= theirs for ours, theirs in against_c.values())
