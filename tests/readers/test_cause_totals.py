"""Totals under any name, causes nested by their codes, and GBD's hierarchy."""

import numpy as np
import pandas as pd
import pytest
from cases import shared
from readers import layouts
from readers.checks import assert_same, noted

from kin_inputs.errors import InputError
from kin_inputs.readers import read_mortality, read_rates
from kin_inputs.readers.gbd_causes import CHILDREN, ONLY_IN, OPTIONAL, PARENTS, RENAMED
from kin_inputs.readers.labels import key

MORTALITY = layouts.one_year("qx", "fx", sexes=["female"])
AGES = ["0", "1", "2+"]
A, B, C = np.array([[50.0, 20, 10], [30, 70, 10], [5, 10, 70]])


def read(causes, **options):
    return read_rates(mortality=MORTALITY, causes=causes, **options)


def table(causes, quantity="deaths"):
    wide = pd.DataFrame(causes, pd.Index(AGES, name="age")).reset_index()
    return wide.melt("age", var_name="cause", value_name=quantity)


def assert_parts(rates, expected):
    assert set(rates.causes) == set(expected)
    for name, amounts in expected.items():
        found = rates.cause_shares[0, 0, :3, rates.causes.index(name)]
        np.testing.assert_allclose(found, amounts / sum(expected.values()), err_msg=name)


@pytest.mark.parametrize("quantity", ["deaths", "mx", "share"])
@pytest.mark.parametrize("name", ["Z99", "Yhteensä", "0"])
def test_a_cause_that_is_the_sum_of_the_others_is_their_total(name, quantity):
    whole = 1 if quantity == "deaths" else A + B + C
    rates = read(table({"a": A / whole, name: (A + B + C) / whole, "b": B / whole, "c": C / whole}, quantity))
    assert_parts(rates, {"a": A, "b": B, "c": C})
    assert noted(rates, f"{name} equals the sum of the other causes")


@pytest.mark.parametrize("name", ["000*-999*", "A00-Y89", "Insgesamt", "All causes of death (A00-Y89)"])
def test_a_total_known_by_its_name_may_exceed_the_causes_or_be_in_another_file(name):
    for causes in (table({"a": A, name: A + B + C}), [table({"a": A}), table({name: A + B + C})]):
        assert_parts(read(causes), {"a": A, "other": B + C})


def test_such_a_total_does_not_double_mortality():
    parts = {name: layouts.mx() * share for name, share in zip("abc", layouts.shares().T, strict=True)}
    wide = pd.DataFrame(parts | {"S": layouts.mx()}).rename_axis("age").reset_index()
    np.testing.assert_allclose(read_mortality(wide.melt("age", var_name="cause", value_name="mx"))[0], layouts.mx())


def test_a_cause_that_is_half_of_all_deaths_by_design_stays_a_cause():
    halves = {"x": 0.5, "y": 0.3, "z": 0.2}
    assert_parts(read(table(halves, "share")), halves)
    assert_parts(read(table({"x": A, "y": A})), {"x": A, "y": A})
    named = {"heart": 5 * A, "cancer": 3 * A, "injury": 2 * A}
    assert_parts(rates := read(table(named)), named)
    assert noted(rates, "If it is their total, name it all")
    assert noted(read(table(halves)), "add the total as a cause named all")
    assert_parts(read(table(halves | {"all": 1.0})), halves)


def test_a_cause_that_may_be_a_total_is_pointed_out():
    assert noted(read(table({"S": 2 * (A + B + C), "a": A, "b": B, "c": C})), "S exceeds all other causes together")


def test_two_levels_of_causes_are_nested_by_their_codes_or_refused():
    causes = {"C00-D48": A + B, "Lung (C33-C34)": A, "C50": B, "I00-I99": C, "I21.0": C}
    assert_parts(read(table(causes)), {"C00-D48": A + B, "I00-I99": C})
    assert_parts(read(table(causes | {"S": A + B + C}), keep_causes="C50"), {"C50": B, "other": A + C})
    with pytest.raises(InputError, match="If some include others, remove those rows"):
        read(table(dict(zip("vwxyz", causes.values(), strict=True)) | {"S": A + B + C}))
    apart = {"Other cancers (C00-C97)": A + B, "C50": B}
    assert_parts(read(table(apart)), apart)


def test_hcds_lettered_codes_and_its_total_by_age(save):
    frame = pd.read_csv(save(layouts.hcd()))
    assert_same(read(frame.assign(cause=frame.cause.map("S{:03}".format)), year=2000), read(frame, year=2000))
    assert_same(read(frame.astype({"sex": float, "cause": float}), year=2000), read(frame, year=2000))
    longer = read(frame.assign(cause=frame.cause.map("I{:03}".format), list="interm"), year=2000)
    assert longer.causes == ("I007", "I002", "I016")
    with pytest.raises(InputError, match=r"line 1: the ages add to .* but the total is"):
        read(frame.assign(d75=0), year=2000)
    assert read(frame.assign(d75=0).drop(columns="total"), year=2000).causes[0] == "heart"


def gbd(causes, year=2019, sex="Both"):
    keys = {"measure": "Deaths", "metric": "Number", "year": year, "sex": sex}
    return table(causes, "val").assign(**keys)


def level(depth, above="all"):
    """The causes at a level, with those above it that have no parts."""
    return [
        part
        for cause in CHILDREN[above]
        for part in (level(depth - 1, key(cause)) if depth > 1 and key(cause) in CHILDREN else [cause])
    ]


def test_the_hierarchy_is_one_tree():
    assert sum(map(len, CHILDREN.values())) == len(PARENTS)
    assert set(CHILDREN) - {"all"} | set(RENAMED.values()) | OPTIONAL | set(ONLY_IN) <= set(PARENTS)
    assert level(4) == level(5)


@pytest.mark.parametrize("depth", [1, 2, 3, 4])
def test_a_whole_level_needs_no_total(depth):
    causes = {cause: A + number for number, cause in enumerate(level(depth))}
    assert_parts(read(gbd(causes)), causes)
    del causes[lacking := level(depth)[1]]
    with pytest.raises(InputError, match=f"only some causes .it lacks {lacking}"):
        read(gbd(causes))


def test_what_a_whole_level_may_lack_depends_on_its_round_year_and_sex():
    absent = ("COVID-19", "Prostate cancer", "Eye cancer", "Pertussis")
    causes = {cause: A for cause in level(3) if cause not in absent} | {"Whooping cough": B}
    assert_parts(read(gbd(causes, sex="Female")), causes)
    with pytest.raises(InputError, match="lacks COVID-19; Prostate cancer"):
        read(gbd(causes, year=2021))


def test_unknown_causes_are_placed_by_their_numbers():
    causes = {"All causes": A + B + 3 * C + A * B, "Neoplasms": A + B + C, "Breast cancer": C, "Injuries": 2 * C}
    causes |= {"Left tumour": A, "Right tumour": B, "New plague": A * B}
    rates = read(gbd(causes))
    assert_parts(rates, {"Neoplasms": A + B + C, "Injuries": 2 * C, "New plague": A * B})
    assert noted(rates, "Its numbers show it to be part of Neoplasms")
    split = read(gbd(causes), keep_causes=["Neoplasms", "Left tumour"])
    assert_parts(split, {"Neoplasms": B + C, "Left tumour": A, "other": 2 * C + A * B})


def test_an_unknown_cause_that_cant_be_placed_is_neither_lost_nor_counted_twice():
    causes = dict.fromkeys(level(3), A)
    with pytest.raises(InputError, match="Add the deaths from all causes"):
        read(gbd(causes | {"Novel": B}))
    rates = read(gbd({"All causes": A + B + C, "Neoplasms": A, "Novel": B}))
    assert_parts(rates, {"Neoplasms": A, "other": B + C})
    assert noted(rates, "the place of Novel among GBD's causes is unknown")


def test_a_gbd_cause_that_is_spelt_in_two_ways_is_one():
    export = gbd({"All causes": A + B, "Breast cancer": A})
    export.loc[len(export) - 1, "cause"] = "Breast\u00a0cancer"
    assert_parts(read(export), {"Breast cancer": A, "other": B})


def test_causes_nest_across_exports():
    exports = [gbd({"All causes": A + B + C, "Neoplasms": A + B}), gbd({"Retinoblastoma": B})]
    assert_parts(read(exports), {"Neoplasms": A, "Retinoblastoma": B, "other": C})


def share(name, cause, **options):
    rates = read(shared(f"faults/readers/{name}"), **options)
    return rates.causes, rates.cause_shares[0, 0, :, rates.causes.index(cause)]


def test_the_shared_files_of_causes():
    for cause, expected in {"neoplasms": 0.3, "heart": 0.5, "external": 0.2}.items():
        np.testing.assert_allclose(share("hcd_lettered.csv", cause)[1], expected)
    assert share("ined_total_as_code_range.csv", "140*-239*")[1][70:75].mean() == pytest.approx(0.349, abs=0.003)
    names, preterm = share("gbd_detailed.csv", "Neonatal preterm birth", top_causes=3)
    assert names[0] == "Neonatal preterm birth"
    np.testing.assert_allclose(preterm, 0.469, atol=0.001)
    names, hiv = share("gbd_level3.csv", "HIV/AIDS")
    assert len(names) == 140
    np.testing.assert_allclose(hiv, 40 / 4260)
