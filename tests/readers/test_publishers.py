"""Each publisher's layout, on a made-up country whose true rates are known."""

import numpy as np
import pandas as pd
import pytest
from readers import layouts
from readers.checks import assert_same, noted
from readers.layouts import SEXES, YEARS

from kin_inputs.errors import InputError
from kin_inputs.indicators import life_expectancy
from kin_inputs.readers import read_mortality, read_rates

TRUE = read_rates(mortality=layouts.tidy_rates())


def every(values):
    return np.array([[values(year, sex) for sex in SEXES] for year in YEARS])


def test_hmd_rates_or_deaths_and_exposures(save):
    rates = read_mortality(save(layouts.hmd("Death rates", layouts.mx)))
    np.testing.assert_array_equal(rates, every(layouts.mx))
    assert list(rates.year) == [2000, 2001]
    deaths = save(layouts.hmd("Deaths", layouts.deaths), "a.txt")
    exposures = save(layouts.hmd("Exposure to risk", layouts.people), "b.txt")
    np.testing.assert_allclose(read_mortality([deaths, exposures]), rates, rtol=1e-6)
    with pytest.raises(InputError, match=r"no female population for the same years.*exposures"):
        read_mortality(deaths)
    with pytest.raises(InputError, match="cohort rates"):
        read_mortality(save(layouts.hmd("Death rates", layouts.mx).replace("(period", "(cohort")))


def test_hfd_rates_or_births_and_exposures(save):
    births = layouts.hfd("Live births", "Total", lambda year: layouts.fx(year) * layouts.people(year))
    exposures = layouts.hfd("Female population exposure", "Exposure", layouts.people)
    for files in ([layouts.hfd()], [births, exposures]):
        paths = [save(text, f"{index}.txt") for index, text in enumerate(files)]
        rates = read_rates(mortality=layouts.tidy_rates(), fertility=paths, sexes="one")
        np.testing.assert_allclose(rates.fertility, TRUE.fertility[:, :1], rtol=1e-8)


def test_hfc_ages_reached_are_half_a_year_younger(save):
    def fathers(text, **options):
        return read_rates(mortality=layouts.tidy_rates(), male_fertility=save(text), year=2000, **options).fertility[
            0, 1
        ]

    completed, reached = fathers(layouts.hfc()), fathers(layouts.hfc("ARDY"))
    np.testing.assert_array_equal(completed, layouts.fx(2000, "male"))
    assert reached.sum() == pytest.approx(completed.sum())
    assert (completed - reached) @ layouts.AGES / completed.sum() == pytest.approx(0.5)
    two = layouts.hfc(sources=("UTO_01", "UTO_02"))
    with pytest.raises(InputError, match="--where 'RefCode=UTO_01'"):
        fathers(two)
    np.testing.assert_array_equal(fathers(two, where={"RefCode": "UTO_02"}), completed)


def test_wpp_periods_and_abridged_ages(save):
    paths = [save(layouts.wpp_package(sex), f"mx{sex[0].upper()}5.txt") for sex in SEXES]
    with pytest.raises(InputError, match="Choose one with --country: Côte Verte; Utopia, Republic of"):
        read_mortality(paths)
    with pytest.raises(InputError, match=r"has no Erewhon.*Côte Verte; Utopia"):
        read_mortality(paths, country="Erewhon")
    rates = read_rates(mortality=paths, fertility=layouts.fx(), country="cote verte")
    assert rates.years == tuple(range(2000, 2010))
    np.testing.assert_allclose(life_expectancy(rates), np.repeat(life_expectancy(TRUE), 5, axis=0), atol=0.02)
    np.testing.assert_allclose(1 - rates.survival[0, :, :100], 1 - TRUE.survival[0, :, :100], rtol=0.15)
    assert_same(read_rates(mortality=paths, fertility=layouts.fx(), country=["XYZ", "1"]), rates)


def test_unnamed_files_need_their_sex(save):
    paths = {sex: save(layouts.wpp_package(sex), f"{index}.txt") for index, sex in enumerate(SEXES)}
    with pytest.raises(InputError, match="female=FILE and male=FILE"):
        read_mortality(list(paths.values()), country=1)
    rates = read_mortality(paths, country=1)
    assert (rates.sel(sex="male") > rates.sel(sex="female"))[:, :100].all()


def test_the_uns_long_files(save):
    kinds = {"mortality": "life table", "fertility": "fertility", "population": "population"}
    files = {role: save(layouts.wpp_csv(kind), f"{role[0]}.csv") for role, kind in kinds.items()}
    rates = read_rates(**files, country="UTO")
    np.testing.assert_allclose(life_expectancy(rates), life_expectancy(TRUE), atol=0.02)
    np.testing.assert_allclose(rates.fertility[:, 0], TRUE.fertility[:, 0])
    np.testing.assert_allclose(rates.population, every(layouts.people))
    high = read_rates(**files, country="Utopia", where={"Variant": "High"})
    np.testing.assert_allclose(high.fertility, 1.5 * rates.fertility)


def test_the_uns_portal(save):
    rates = read_rates(mortality=save(layouts.wpp_portal()))
    np.testing.assert_allclose(life_expectancy(rates), life_expectancy(TRUE), atol=0.02)
    np.testing.assert_allclose(rates.fertility[:, 0], TRUE.fertility[:, 0])
    np.testing.assert_allclose(rates.female_share, 1 / 2.08)


@pytest.mark.parametrize(("text", "name"), [(layouts.wonder(), "wonder"), (layouts.gbd(), "gbd")], ids=lambda x: x[:6])
def test_mortality_from_deaths_by_cause_counts_each_death_once(save, text, name):
    rates = read_rates(mortality=save(text), fertility=layouts.fx())
    assert rates.years == (2000,), name
    np.testing.assert_allclose(life_expectancy(rates), life_expectancy(TRUE)[:1], atol=0.03)


def test_a_statistical_offices_workbook(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "tables.xlsx") as writer:
        for year in YEARS:
            columns = [layouts.AGES, layouts.qx(year, "male"), [""] * 111, layouts.AGES, layouts.qx(year)]
            rows = [
                ["Life tables", "", "", "", ""],
                ["Males", "", "", "Females", ""],
                ["age", "qx", "", "age", "qx"],
                *zip(*columns, strict=True),
            ]
            pd.DataFrame(rows).to_excel(writer, sheet_name=f"{year - 1}-{year + 1}", index=False, header=False)
    np.testing.assert_array_equal(read_mortality(path).px, TRUE.survival)
    assert list(read_mortality(path).year) == [2000, 2001]


@pytest.mark.parametrize(
    ("index", "options"),
    [
        (layouts.AGES, {}),  # write.csv
        (layouts.AGES + 1, {}),  # with R's default row names
        (layouts.AGES, {"sep": " ", "index_label": False, "quoting": 2}),  # write.table
        (layouts.AGES, {"sep": ";", "decimal": ","}),  # write.csv2
        (layouts.AGES, {"index": False}),
    ],
)
def test_matrices_as_r_writes_them(save, index, options):
    text = pd.DataFrame({f"X{year}": layouts.qx(year) for year in YEARS}, index).to_csv(**options)
    with pytest.raises(InputError, match="--mortality-measure qx or mx"):
        read_mortality(save(text))
    np.testing.assert_array_equal(read_mortality(save(text), mortality_measure="qx").px, TRUE.survival[:, :1])
    named = read_rates(mortality=save(text, "utopia_qx.csv"), fertility=layouts.fx())
    np.testing.assert_array_equal(named.survival, TRUE.survival[:, :1])
    assert noted(named, "taken as qx")
