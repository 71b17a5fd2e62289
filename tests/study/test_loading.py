"""What is saved comes back whole."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cases import random_rates
from studies import FEW_KIN, invoke, numbers, resave, write_rates

import kinloss
from kinloss.storage.archive import read_archive, write_archive

CHANGING = random_rates(3, years=4, population=True).replace(causes=("NA", "=x, y"), sources=(("a.csv", "00"),))
QUESTIONS = [
    (random_rates(1, sexes=1, causes=1), {"gkp": True}),
    (CHANGING, {"period": [2001, 2003], "focal_sex": "male"}),
    (CHANGING, {"cohort": 2000, "timing": "consistent"}),
]
VERBS = {"project": {}, "distribution": {"since": 2, "sex_kin": "male"}, "simulate": {"families": 500}}


@pytest.fixture
def saved(tmp_path):
    return kinloss.save(kinloss.simulate(random_rates(1), families=500, **FEW_KIN), tmp_path / "run")


@pytest.mark.parametrize("verb", VERBS)
@pytest.mark.parametrize(("rates", "options"), QUESTIONS)
def test_a_result_comes_back_as_its_kind_and_saves_the_same_bytes(tmp_path, verb, rates, options):
    result = getattr(kinloss, verb)(rates, **options, **VERBS[verb], **FEW_KIN)
    loaded = kinloss.load(kinloss.save(result, tmp_path / "first"))
    assert type(loaded) is type(result)
    assert (loaded.question.notes, loaded.question.rates.sources) == (result.question.notes, rates.sources)
    for name in ("kin", "by_cause", "living_by_age", "summary", "deaths_by_age"):
        if hasattr(result, name):
            xr.testing.assert_identical(getattr(loaded, name), getattr(result, name))
    count = kinloss.Count("living", kin="siblings")
    theirs, ours = (getattr(one.count(count), "probability", one.count(count)) for one in (loaded, result))
    xr.testing.assert_identical(theirs, ours)
    assert numbers(kinloss.save(loaded, tmp_path / "second")) == numbers(tmp_path / "first")


def test_a_validation_against_a_wrong_table_reopens_with_its_own_checks(tmp_path):
    options = {"period": 2003, **FEW_KIN}
    wrong = kinloss.project(CHANGING, **options).table()
    result = kinloss.validate(CHANGING, families=4000, against=wrong.assign(living=wrong.living * 0.5), **options)
    loaded = kinloss.load(kinloss.save(result, tmp_path / "first"))
    assert not loaded.means.agree
    assert repr(loaded) == repr(result)
    pd.testing.assert_frame_equal(loaded.means.table, result.means.table, check_exact=True)
    xr.testing.assert_identical(loaded.approximations.data, result.approximations.data)
    assert numbers(kinloss.save(loaded, tmp_path / "second")) == numbers(tmp_path / "first")


def test_the_folder_of_kinloss_rates_opens(tmp_path):
    assert invoke("rates", *write_rates(tmp_path, "north", 1), "--out", tmp_path / "out").exit_code == 0
    px = kinloss.load(tmp_path / "out").tables["rates.csv"].px
    np.testing.assert_allclose(px, random_rates(1).survival.ravel(), rtol=1e-14)


def test_numpy_opens_the_archive_without_pickle(saved):
    with np.load(saved / "result.npz", allow_pickle=False) as archive:
        assert {archive[name].dtype.kind for name in archive if name != "contents.json"} == {"f", "i"}
    with pytest.raises(ValueError, match="Object arrays"):
        write_archive([np.array([{}])], saved / "objects.npz")


def test_a_later_format_is_refused(saved):
    record = json.loads((saved / "run.json").read_text())
    (saved / "run.json").write_text(json.dumps(record | {"format_version": record["format_version"] + 1}))
    with pytest.raises(kinloss.InputError, match=r"saved by a later kinloss.*Upgrade"):
        kinloss.load(saved)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-200]), "is damaged"),
        (lambda path: path.write_bytes((b := path.read_bytes())[:-3000] + bytes(20) + b[-2980:]), "is damaged"),
        (lambda path: path.unlink(), "is missing"),
        (lambda path: path.with_name("run.json").write_text("[]"), "has no run.json"),
        (lambda path: path.parent.rename(path.parent.with_name("moved")), "is not a folder"),
    ],
)
def test_a_spoilt_folder_is_refused(saved, spoil, words):
    spoil(saved / "result.npz")
    with pytest.raises(kinloss.InputError, match=words):
        kinloss.load(saved)


def test_families_are_drawn_again_only_if_this_release_draws_the_same(saved):
    original, contents = kinloss.load(saved), read_archive(saved / "result.npz")

    contents["runs"][0]["release"] = "0.0.1"
    resave(contents, saved)
    pd.testing.assert_frame_equal(kinloss.load(saved).people(), original.people())

    contents["runs"][0]["sample"] = "another generator's"
    resave(contents, saved)
    loaded = kinloss.load(kinloss.save(kinloss.load(saved), saved.with_name("again")))
    xr.testing.assert_identical(loaded.summary, original.summary)
    for draw in (loaded.people, loaded.covariance, lambda: loaded.count(kinloss.Count("living"))):
        with pytest.raises(kinloss.InputError, match="drew families differently"):
            draw()
