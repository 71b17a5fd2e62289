"""Tidy files and objects: read exactly, written back, and refused clearly."""

import hashlib

import numpy as np
import pandas as pd
import pytest
from cases import random_rates, reference_rates, shared
from readers import layouts
from readers.checks import assert_same, noted

from kin_inputs import limits
from kin_inputs.errors import InputError
from kin_inputs.rates import NO_MALE_FERTILITY
from kin_inputs.readers import read_mortality, read_rates
from kin_inputs.tidy import causes_table, rates_table
from kinloss.storage.csv_files import write_csv


@pytest.mark.parametrize(
    "case",
    [
        "japan_1947_one_sex",
        "japan_2014_one_sex",
        "sweden_2015_one_sex",
        "usa_2003_two_sex_causes",
        "sweden_1900_2018_one_sex",
        "usa_1933_2021_two_sex",
    ],
)
def test_reference_inputs_load_to_the_bit(case):
    expected, path = reference_rates(case), shared(f"reference/{case}/rates.csv")
    rates = read_rates(
        mortality=path,
        fertility=path,
        population=None if expected.population is None else path,
        causes=path.with_name("causes.csv") if expected.has_causes else None,
    )
    assert_same(rates, expected)
    assert rates.sources[0] == ("rates.csv", hashlib.sha256(path.read_bytes()).hexdigest())


@pytest.mark.parametrize("years", [0, 1, 3])
@pytest.mark.parametrize("sexes", [1, 2])
@pytest.mark.parametrize("causes", [("all",), ("=1+1", "<b>", "$x$", "'-a", "NA", "other", 'a, "b"')])
def test_written_tables_read_back_to_the_same_rates(tmp_path, years, sexes, causes):
    rates = random_rates(years, years=years, sexes=sexes, causes=len(causes), population=True, open_last_age=years == 3)
    ages = rates.fertility / rates.fertility.sum(axis=-1, keepdims=True)
    rates = rates.replace(causes=causes, parent_ages=ages if years else None)
    write_csv(rates_table(rates), path := tmp_path / "rates.csv")
    write_csv(causes_table(rates), tmp_path / "causes.csv")
    assert_same(read_rates(mortality=path, population=path, causes=tmp_path / "causes.csv"), rates)


def test_a_population_column_sets_parents_ages_only_when_given_as_the_population(save):
    path = save(layouts.tidy_rates())
    without = read_rates(mortality=path, fertility=path)
    assert without.population is None
    assert noted(without, "not the population in table.csv. Give that file as --population")
    np.testing.assert_array_equal(
        read_rates(mortality=path, population=path).population[1, 1], layouts.people(2001, "male")
    )


def test_years_and_sexes_are_chosen():
    table = layouts.tidy_rates()
    every = read_rates(mortality=table)
    assert (every.years, every.sexes) == ((2000, 2001), ("female", "male"))
    assert_same(read_rates(mortality=table, year=2001, sexes="one"), every.in_year(2001).one_sex())
    shared_year = read_rates(mortality=table, fertility=table[table.year == 2001])
    assert_same(shared_year, every.in_year(2001))
    assert noted(shared_year, "years that all the files share, 2001")


def test_men_without_fertility_get_womens_and_a_note():
    rates = read_rates(mortality=layouts.one_year("qx"), fertility=layouts.fx())
    np.testing.assert_array_equal(rates.fertility[0], [layouts.fx()] * 2)
    assert NO_MALE_FERTILITY in rates.notes


def test_male_fertility_in_other_years_follows_womens_tfr():
    table = layouts.tidy_rates()
    rates = read_rates(mortality=table, male_fertility=table[table.year == 2000])
    change = layouts.fx(2001).sum() / layouts.fx(2000).sum()
    np.testing.assert_allclose(rates.fertility[:, 1], np.outer([1, change], layouts.fx(2000, "male")))
    assert noted(rates, "Male fertility is known for 2000 only")


def test_population_is_interpolated_between_its_years_and_held_beyond():
    table = pd.concat(layouts.one_year("qx", "fx").assign(year=year) for year in range(2000, 2006))
    people = pd.concat(layouts.one_year().assign(year=y, population=n) for y, n in ((2000, 10), (2004, 50)))
    rates = read_rates(mortality=table, population=people)
    np.testing.assert_allclose(rates.population[:, 1, 30], [10, 20, 30, 40, 50, 50])
    assert noted(rates, "the nearest year's is used (2005)")


def test_the_female_share_is_a_number_a_column_or_a_sex_ratio():
    table = layouts.tidy_rates()
    table["female_share"] = table.year.map({2000: 0.48, 2001: 0.49})
    assert list(read_rates(mortality=table).female_share) == [0.48, 0.49]
    assert list(read_rates(mortality=table, female_share=0.5).female_share) == [0.5, 0.5]
    ratios = pd.DataFrame({"year": [2000, 2001], "SRB": [100, 125]})
    np.testing.assert_allclose(read_rates(mortality=table, female_share=ratios).female_share, [1 / 2, 1 / 2.25])


def test_pandas_and_numpy_objects():
    expected = read_rates(mortality=layouts.tidy_rates())
    qx, fx = ({s: np.array([f(y, s) for y in layouts.YEARS]) for s in layouts.SEXES} for f in (layouts.qx, layouts.fx))
    arrays = read_rates(mortality={s: 1 - q for s, q in qx.items()}, fertility=fx, years=(2000, 2001))
    assert_same(arrays, expected)
    frames = {sex: pd.DataFrame(q.T, columns=layouts.YEARS) for sex, q in qx.items()}
    indexed = layouts.tidy_rates().set_index(["year", "sex", "age"])
    assert_same(read_rates(mortality=frames, mortality_measure="qx", fertility=indexed.fx), expected)
    series = read_rates(mortality=pd.Series(layouts.qx(), name="qx"), fertility=pd.Series(layouts.fx())[15:50])
    np.testing.assert_array_equal(series.fertility[0], expected.fertility[0, :1])
    np.testing.assert_array_equal(series.survival[0], expected.survival[0, :1])


def test_unnamed_mortality_is_never_taken_for_fertility():
    with pytest.raises(InputError, match="no female fertility"):
        read_rates(mortality=1 - layouts.qx())


def test_one_sexs_deaths_are_not_divided_by_a_population_of_unstated_sex():
    deaths = pd.DataFrame({"sex": "female", "age": layouts.AGES, "deaths": layouts.deaths()})
    people = pd.Series(layouts.people(), name="population")
    with pytest.raises(InputError, match="no female population"):
        read_mortality([deaths, people])
    np.testing.assert_allclose(read_mortality([deaths, {"female": people}])[0], layouts.mx())


def test_survivors_and_death_rates_give_the_same_survival():
    expected = 1 - layouts.qx()
    alive = pd.DataFrame({"age": layouts.AGES, "lx": np.cumprod(np.append(1e5, expected[:-1]))})
    np.testing.assert_allclose(read_mortality(alive).px[0], expected)
    rates = read_mortality(pd.Series(layouts.mx(), name="mx"))
    np.testing.assert_array_equal(rates.sel(sex="female"), layouts.mx())
    np.testing.assert_allclose(rates.px[0, 1:], expected[1:], atol=1e-6)
    m0 = layouts.mx()[0]
    assert rates.px[0, 0] == pytest.approx(1 - m0 / (1 + (1 - 0.04667 - 3.88089 * m0) * m0))


@pytest.mark.parametrize("value", [np.nan, 0, 1.7, 0.1])
def test_unreliable_rates_at_the_oldest_ages_follow_a_curve(value):
    given = pd.Series(layouts.mx(), name="mx")
    given[103] = value
    rates = read_mortality(given)
    np.testing.assert_array_equal(rates[0, :103], layouts.mx()[:103])
    np.testing.assert_allclose(rates[0, 103:], layouts.mx()[103:], rtol=0.2)
    assert any("Kannisto" in note for note in rates.attrs["notes"])


def test_implausible_figures_are_flagged():
    table = layouts.one_year("qx", "fx")
    assert not noted(read_rates(mortality=table), "Check")
    assert noted(read_rates(mortality=table.rename(columns={"qx": "px"})), "the female e0 is")
    assert noted(read_rates(mortality=table.assign(fx=table.fx * 10)), "the male TFR is 19.")
    assert noted(read_rates(mortality=table, fertility=table[table.age < 30]), "still high at the first or last age")


def changed(column, value, row=82):
    table = layouts.tidy_rates().astype({column: object})
    table.loc[row, column] = value
    return table


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (changed("qx", 1.7), {}, r"table.csv, line 84: qx is 1.7, but a probability is at most 1.*name the column mx"),
        (changed("fx", -0.1), {}, "line 84: fx is -0.1, but it can't be negative"),
        (changed("qx", "", 30), {}, "line 32: there is no value of qx for age 30"),
        (changed("fx", "", 30), {}, "line 32: fx is missing at age 30"),
        (changed("qx", "0.1x"), {}, "line 84: qx is '0.1x'"),
        (changed("age", 81), {}, "lines 83 and 84: age 81 is repeated"),
        (changed("age", "01-Apr"), {}, "line 84: the age is '01-Apr'.*spreadsheet"),
        (changed("age", 999), {}, "line 84: the age is above 199"),
        (changed("sex", "2"), {}, "line 84: the sex is '2'"),
        (layouts.tidy_rates().drop(index=30), {}, "2000, female: there is no qx for age 30"),
        (layouts.tidy_rates().drop(index=0), {}, "starts at age 1"),
        (layouts.tidy_rates()[:-5], {}, "2001, male: there is no qx for age 106"),
        (layouts.tidy_rates().assign(fx=0), {}, "no fertility at all"),
        (layouts.tidy_rates().assign(px=0.5), {}, "px and qx don't add to 1 at age 0"),
        (layouts.tidy_rates().drop(columns="fx"), {}, "no female fertility.*--fertility"),
        (layouts.tidy_rates().drop(columns="age"), {}, "no column of ages"),
        (layouts.tidy_rates(), {"year": 1999}, "no mortality .* for 1999. It covers 2000-2001"),
        (layouts.tidy_rates(), {"where": {"race": "x"}}, "none of the files has"),
        (layouts.tidy_rates(), {"top_causes": 2}, "Give them with --causes"),
        (layouts.tidy_rates().replace({"year": {2001: 2005}}), {}, "aren't consecutive.*--year"),
        (layouts.tidy_rates().query("sex == 'male'"), {}, "no female mortality"),
        (layouts.one_year("qx", "fx"), {"year": 2000}, "no column of years"),
        (layouts.one_year("qx", "fx", sexes=["female"]), {"sexes": "two"}, "no male mortality.*--gkp"),
        (
            layouts.one_year("qx", "fx").rename(columns={"sex": "race"}).replace("male", "b"),
            {},
            "--where 'race=female'",
        ),
        (
            layouts.tidy_rates().to_csv(index=False).replace("\n2001,female,0", '\n"2001,female,0'),
            {},
            "line 224: a quot",
        ),
        ("age,px,fx\n0,0,9,0\n1,0,5,2\n", {}, "line 2: there are 4 cells, but the header has 3"),
        ("age;px;fx\n0;1;1.234\n1;0;0\n", {}, "line 2: 1.234 may have decimals.*--decimal"),
        ("age;px;fx\n0;0,9;0.5\n1;0;0\n", {}, "line 2: fx is '0.5'.*decimal mark"),
        ("<!DOCTYPE html><html>", {}, "a web page"),
        ("", {}, "is empty"),
        (b"PK\x03\x04 broken", {}, "can't be read"),
    ],
)
def test_bad_input_names_the_place_and_the_fix(save, table, options, message):
    with pytest.raises(InputError, match=message):
        read_rates(mortality=save(table), **options)


def test_options_settle_what_a_file_leaves_unclear(save):
    table = layouts.one_year("qx", "fx")
    expected = read_rates(mortality=table)
    per_thousand = table.assign(qx=table.qx * 1000)
    assert_same(read_rates(mortality=per_thousand, mortality_per=1000), expected, rtol=1e-12)
    races = pd.concat([table.assign(race="a", qx=0.5), table.assign(race="b")])
    assert_same(read_rates(mortality=races, where={"Race": "B"}), expected)
    assert read_rates(mortality=save("age;px;fx\n0;1;1.234\n1;0;0\n"), decimal=".").fertility.sum() == 1.234
    path = save(layouts.tidy_causes(("сердце", "рак", "травмы")).to_csv(index=False).encode("cp1251"))
    with pytest.raises(InputError, match=r"line 2: .* --encoding"):
        read_rates(mortality=table, causes=path)
    assert read_rates(mortality=table, causes=path, encoding="cp1251").causes == ("сердце", "рак", "травмы")


@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [
        ("MAX_FILE_BYTES", 100, "MB, which is the limit"),
        ("MAX_LINE_CHARACTERS", 20, "has a line of 20 characters"),
        ("MAX_CELLS", 100, "over 100 cells"),
        ("MAX_YEARS", 1, "2 years, and the limit is 1"),
        ("MAX_CAUSES", 2, "3 causes, and the limit is 2.*--top-causes"),
        ("MAX_CAUSES_IN_FILE", 2, "3 causes, and the limit is 2"),
    ],
)
def test_limits_are_refused(save, monkeypatch, limit, value, message):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=message):
        read_rates(mortality=save(layouts.tidy_rates()), causes=layouts.tidy_causes())
