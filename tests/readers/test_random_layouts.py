"""Known rates in random layouts are read rightly or refused, and never misread."""

import pytest
from readers import random_layouts

from kin_inputs.readers import records

SEEDS = range(60)


@pytest.mark.slow
def test_random_layouts_are_read_rightly_or_refused_and_most_are_read(tmp_path):
    outcomes = [random_layouts.outcome(seed, tmp_path) for seed in SEEDS]
    assert outcomes.count("read") >= 0.75 * len(SEEDS)
    assert len(set(outcomes)) > 1  # some have names, units or regions that nothing can settle


def test_the_random_layouts_catch_a_reader_that_drops_a_title(tmp_path, monkeypatch):
    monkeypatch.setattr(records, "settle_units", lambda *_: None)
    with pytest.raises(AssertionError, match="seed"):
        for seed in SEEDS:
            if random_layouts.written(seed).rows[0][0].startswith("Table"):
                random_layouts.outcome(seed, tmp_path)
