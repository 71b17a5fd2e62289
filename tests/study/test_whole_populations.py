"""Whole populations are saved, resumed and studied as families are."""

import pandas as pd
import pytest
import xarray as xr
from cases import random_rates
from studies import FEW_KIN, STUDY, numbers, resave, write_study

import kinloss
from kinloss.checkpoints import Checkpoints
from kinloss.storage.archive import read_archive
from microsim.population.replicates import PopulationJob

RATES = random_rates(1, years=3, population=True)
SMALL = {"people": 400, "replicates": 3, "departures": kinloss.Departures(spacing=1), "period": [2001, 2002], **FEW_KIN}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("verb", "options"),
    [("simulate", {"pedigree": True}), ("explain_gap", {}), ("validate", {"explain_gap": True, "timing": "published"})],
)
def test_they_come_back_whole(tmp_path, verb, options):
    result = getattr(kinloss, verb)(RATES, **SMALL, **options)
    loaded = kinloss.load(kinloss.save(result, tmp_path / "first"))
    theirs, ours = (getattr(one, "simulation", one) for one in (loaded, result))
    assert (type(loaded), type(theirs), theirs.settings) == (type(result), type(ours), ours.settings)
    assert theirs.question.notes == ours.question.notes
    xr.testing.assert_identical(theirs.kin, ours.kin)
    assert numbers(kinloss.save(loaded, tmp_path / "second")) == numbers(tmp_path / "first")


def test_after_an_upgrade_a_pedigree_is_given_only_if_it_is_the_same(tmp_path):
    result = kinloss.simulate(RATES, **SMALL)
    contents = read_archive(kinloss.save(result, tmp_path) / "result.npz")
    contents["population"]["releases"]["numpy"] = "1.0"
    resave(contents, tmp_path)
    pd.testing.assert_frame_equal(kinloss.load(tmp_path).pedigree(1), result.pedigree(1))
    contents["population"]["seed"] += 1  # stands for a generator that has changed
    resave(contents, tmp_path)
    with pytest.raises(kinloss.InputError, match="now gives another population"):
        kinloss.load(tmp_path).pedigree(1)


def test_merging_is_refused():
    with pytest.raises(kinloss.InputError, match="more replicates"):
        kinloss.merge([kinloss.simulate(RATES, seed=seed, **SMALL) for seed in (1, 2)])


def test_resuming_grows_no_population_twice(tmp_path, monkeypatch):
    grown, grow = [], PopulationJob.grow
    monkeypatch.setattr(PopulationJob, "grow", lambda job, *which: grown.append(which) or grow(job, *which))

    def run(stop=None, **changes):
        def in_turn(job, parts):
            for part in parts:
                if len(grown) == stop:
                    raise KeyboardInterrupt
                yield part, job.tally(part)

        with Checkpoints(tmp_path / "work", in_turn) as runner:
            return kinloss.simulate(RATES, runner=runner, **SMALL | changes)

    with pytest.raises(KeyboardInterrupt):
        run(stop=4)
    resumed = run()
    assert len(grown) == len(set(grown)) == 6
    run(replicates=2)  # its third population is another year's, so it can't use these
    assert len(grown) == 10
    straight = kinloss.simulate(RATES, **SMALL)
    assert numbers(kinloss.save(resumed, tmp_path / "a")) == numbers(kinloss.save(straight, tmp_path / "b"))


def test_a_scenario_can_swap_families_for_people(tmp_path):
    body = STUDY[: STUDY.index("[populations.South]")] + "[scenarios.spaced]\npeople = 400\ndepartures = {spacing = 1}"
    study = kinloss.run(write_study(tmp_path, 'command = "simulate"\nfamilies = 100', body), out=tmp_path / "out")
    assert study.result("North").families == 100
    assert study.result("North", "spaced").settings == {"people": 400, "replicates": 20, "departures": {"spacing": 1}}
