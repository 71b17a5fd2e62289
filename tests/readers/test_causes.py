"""Causes: nested lists, overlapping ages, choosing and pooling, and ungrouping."""

import numpy as np
import pandas as pd
import pytest
from cases import shared
from readers import layouts
from readers.checks import assert_same, noted

from kin_inputs.errors import InputError
from kin_inputs.readers import read_cause_bounds, read_rates, ungroup
from kin_inputs.ungrouping import group_sums

TRUE = layouts.shares()[:95]


def read(causes, **options):
    return read_rates(mortality=layouts.tidy_rates(), causes=causes, **{"year": 2000} | options)


def assert_shares(rates, expected):
    """The made-up shares come back at every age below the open group, to within two points."""
    assert set(rates.causes) == set(expected)
    for name, weights in expected.items():
        for sex in (0, 1):
            found = rates.cause_shares[0, sex, :95, rates.causes.index(name)]
            np.testing.assert_allclose(found, TRUE @ weights, atol=0.02, err_msg=name)


def test_wonders_nested_list(save):
    path = save(layouts.wonder())
    rates = read(path)
    assert_shares(rates, {"Diseases of heart": (1, 0, 0), "Malignant neoplasms": (0, 1, 0), "other": (0, 0, 1)})
    assert noted(rates, "180 deaths of unknown age")
    split = read(path, keep_causes=["heart", "GR113-067"])
    assert_shares(split, {"heart": (0.75, 0, 0), "Heart failure": (0.25, 0, 0), "other": (0, 1, 1)})
    assert noted(split, "heart leaves out Heart failure")


def test_suppressed_deaths_are_reported_and_stay_in_their_total(save):
    rates = read(save(layouts.wonder(suppress=True)))
    assert noted(rates, "2 counts are suppressed")
    assert_same(rates, read(save(layouts.wonder())), rtol=1e-9)


def test_an_export_of_some_causes_needs_the_total(save):
    some = save(layouts.wonder("ICD-10 Codes: C00-C97; I00-I78"))
    with pytest.raises(InputError, match="only some causes"):
        read(some)
    with pytest.raises(InputError, match="only some causes"):
        read_rates(mortality=some, fertility=layouts.fx())
    total = layouts.tidy_causes().groupby(["sex", "age"]).deaths.sum().mul(2).reset_index().assign(year=2000)
    assert_shares(read([some, total], keep_causes="cancer"), {"cancer": (0, 0.5, 0), "other": (1, 0.5, 1)})


def test_hcds_total_and_overlapping_ages(save):
    assert_shares(read(save(layouts.hcd())), {"heart": (1, 0, 0), "neoplasms": (0, 1, 0), "external": (0, 0, 1)})


@pytest.mark.parametrize("metrics", [("Number", "Rate", "Percent"), ("Rate",), ("Percent",)])
def test_gbds_overlapping_causes_and_ages(save, metrics):
    rates = read(save(layouts.gbd(metrics=metrics)))
    assert_shares(rates, {"Cardiovascular diseases": (1, 0, 0), "Neoplasms": (0, 1, 0), "Injuries": (0, 0, 1)})
    assert noted(rates, "Total cancers may be part of other causes")


def test_gbd_causes_are_chosen_at_any_level(save):
    rates = read(save(layouts.gbd()), keep_causes="stroke,Total cancers")
    assert_shares(rates, {"Stroke": (0.25, 0, 0), "Total cancers": (0, 0.9, 0), "other": (0.75, 0.1, 1)})
    with pytest.raises(InputError, match="only some causes"):
        read(save(layouts.gbd(["Neoplasms", "Stroke"], ["Number"])))


def test_gbds_bounds(save):
    path = save(layouts.gbd(["All causes", "Neoplasms", "Cardiovascular diseases", "Stroke"]))
    table = read_cause_bounds(path)
    cancer = table.query("cause == 'Neoplasms' and sex == 'male'")
    np.testing.assert_allclose(cancer.deaths[:-1], layouts.grouped_deaths(2000, "male")[:-2, 1])
    np.testing.assert_allclose(cancer[["lower", "upper"]], np.outer(cancer.deaths, [0.9, 1.2]))
    assert table.deaths.sum() == pytest.approx(sum(layouts.grouped_deaths(2000, s).sum() for s in layouts.SEXES))
    assert_same(read(table), read(path), rtol=1e-9)


def test_keeping_grouping_and_ranking(save):
    table = layouts.tidy_causes()
    assert_shares(read(table, keep_causes="Injury"), {"injury": (0, 0, 1), "other": (1, 1, 0)})
    assert_shares(read(table, top_causes=1), {"heart": (1, 0, 0), "other": (0, 1, 1)})
    grouped = read(table, cause_groups={"disease": ["heart", "cancer"]})
    assert_shares(grouped, {"disease": (1, 1, 0), "other": (0, 0, 1)})
    assert_same(read(table, cause_groups=save("cause,group\nheart,disease\ncancer,disease\n")), grouped)
    with pytest.raises(InputError, match=r"no cause 'hart'. Choose from: heart; cancer; injury"):
        read(table, keep_causes="hart")
    with pytest.raises(InputError, match="in two groups"):
        read(table, cause_groups={"a": "heart", "b": "heart"})


def test_a_total_is_never_a_cause():
    table = layouts.tidy_causes()
    total = table.groupby(["sex", "age"], as_index=False).deaths.sum().assign(cause="All causes")
    assert_same(read(pd.concat([table, total])), read(table))
    with pytest.raises(InputError, match=r"age 0: the causes add to .* but their total is"):
        read(pd.concat([table, total, table[table.cause == "heart"].assign(cause="circulatory")]))


def test_shares_that_fall_short_leave_a_residual_and_percentages_are_read():
    table = pd.DataFrame(layouts.shares(), columns=layouts.CAUSES).rename_axis("age").reset_index()
    table = table.melt("age", var_name="cause", value_name="share")
    assert_shares(read(table[table.cause == "heart"]), {"heart": (1, 0, 0), "other": (0, 1, 1)})
    assert_same(read(table.assign(share=table.share * 100)), read(table), rtol=1e-12)
    with pytest.raises(InputError, match=r"the causes add to 1.5"):
        read(table.assign(share=table.share * 1.5))


def test_years_without_causes_are_unclassified():
    table = layouts.tidy_causes().assign(year=2001)
    rates = read(table, year=None)
    assert rates.causes == (*layouts.CAUSES, "unclassified")
    np.testing.assert_array_equal(rates.cause_shares[..., -1].mean(axis=(1, 2)), [1, 0])
    assert noted(rates, "under the name unclassified (2000)")
    with pytest.raises(InputError, match="They cover 2001"):
        read(table)


def test_ungrouping_keeps_totals_and_the_peak_at_age_0():
    edges, deaths = np.array([*range(0, 101, 5), 111]), layouts.deaths()
    counts = np.stack([group_sums(deaths, edges), np.eye(21)[7], np.zeros(21)])
    single = ungroup(counts, edges, infant_peak=True)
    np.testing.assert_allclose(group_sums(single, edges), counts, rtol=1e-12)
    assert single[0, 0] > single[0, 1:5].sum()
    np.testing.assert_allclose(single[0, 20:95], deaths[20:95], rtol=0.02)
    with pytest.raises(InputError, match="one more edge"):
        ungroup([1, 2], [0, 5])


def test_ungrouped_us_causes_are_closer_to_the_truth_than_flat_shares():
    true = pd.read_csv(shared("data/single_age/us_nh_white_2019_causes.csv"))
    labels = np.repeat(layouts.LABELS, np.diff(layouts.EDGES))
    fives = true.assign(age=labels[true.age]).groupby(["sex", "age", "cause"], sort=False).deaths.sum().reset_index()
    rates = read_rates(mortality=true, fertility=layouts.fx(), causes=fives)
    deaths = true.pivot(index=["sex", "age"], columns="cause", values="deaths")[list(rates.causes)]
    deaths = deaths.to_numpy(dtype=float).reshape(2, 101, -1).swapaxes(1, 2)
    edges = np.append(layouts.EDGES[:-1], 101)
    groups = group_sums(deaths, edges)
    flat = np.repeat(groups / groups.sum(axis=1, keepdims=True), np.diff(edges), axis=-1)

    def misplaced(shares):
        return np.abs(shares * deaths.sum(axis=1, keepdims=True) - deaths).sum() / 2 / deaths.sum()

    assert misplaced(rates.cause_shares[0].swapaxes(1, 2)) == pytest.approx(0.0065, abs=0.0001)
    assert misplaced(flat) == pytest.approx(0.0167, abs=0.0001)
    counts = ungroup(groups, layouts.EDGES, infant_peak=True)
    np.testing.assert_allclose(group_sums(counts, layouts.EDGES), groups, rtol=1e-12)
    even = np.repeat(groups / np.diff(edges), np.diff(edges), axis=-1)
    errors = [np.abs(c[..., :100] - deaths[..., :100]).sum() / 2 / deaths[..., :100].sum() for c in (counts, even)]
    assert errors == pytest.approx([0.0147, 0.0420], abs=0.0001)
