"""Every real file loads, and gives a figure that its publisher gives too."""

import numpy as np
import pandas as pd
import pytest
from cases import shared
from readers import layouts
from readers.checks import noted

from kin_inputs.errors import InputError
from kin_inputs.indicators import indicators, life_expectancy, total_fertility
from kin_inputs.readers import read_rates
from kin_inputs.readers.cause_choice import CauseChoice
from kin_inputs.readers.causes import Causes
from kin_inputs.readers.gathering import Gatherer
from kin_inputs.readers.options import checked

RACES = "wonder/deaths_crude_race_gender_age_year_99-03.txt"
CHAPTERS = "wonder/Underlying Cause of Death, 1999-2020.txt"


def data(*names):
    return [shared(f"data/{name}") for name in names]


def columns(name, skip=2):
    return pd.read_csv(data(name)[0], sep=r"\s+", skiprows=skip, na_values=".", dtype={"Year": str, "Age": str})


def e0(*names, **options):
    return life_expectancy(read_rates(mortality=data(*names), fertility=layouts.fx(), **options))


def published_e0(name):
    table = columns(name).query("Age == '0'")
    return pd.Series(table.ex.to_numpy(), table.Year.astype(int))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["USA/fltper_1x1", "JPN/fltper_1x1", "USA/fltper_5x1"])
def test_hmd_life_tables(name):
    np.testing.assert_allclose(e0(f"hmd/{name}.txt")[:, 0], published_e0(f"hmd/{name}.txt"), atol=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("names", [["Mx_1x1"], ["Deaths_1x1", "Exposures_1x1"], ["fltper_1x1", "mltper_1x1"]])
def test_hmd_usa_against_its_life_tables(names):
    expected = pd.concat([published_e0(f"hmd/USA/{sex}ltper_1x1.txt") for sex in "fm"], axis=1)
    np.testing.assert_allclose(e0(*(f"hmd/USA/{name}.txt" for name in names), years=(1933, 2021)), expected, atol=0.1)


def test_hmd_japan_against_its_life_tables():
    expected = published_e0("hmd/JPN/fltper_1x1.txt")
    np.testing.assert_allclose(e0("hmd/JPN/Mx_1x1.txt", years=(1947, 2014), sexes="one")[:, 0], expected, atol=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("country", ["SWE", "ITA", "CHE", "GBR_NP"])
def test_hmd_rates_without_a_life_table_against_constant_hazards(country):
    """Every year loads. Since 1960 infants are few enough for a plain life table to be a yardstick."""
    table = columns(f"hmd/{country}/Mx_1x1.txt")
    rates = np.stack([table[sex].to_numpy().reshape(-1, 111) for sex in ("Female", "Male")], axis=1)
    alive = np.exp(-np.cumsum(np.nan_to_num(rates, nan=0.7), axis=-1))
    recent = table.Year[::111].astype(int).to_numpy() >= 1960
    np.testing.assert_allclose(e0(f"hmd/{country}/Mx_1x1.txt")[recent], 0.5 + alive[recent].sum(axis=-1), atol=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "year"), [("JPN/Exposures_1x1", 2000), ("SWE/Exposures_1x1", 1751), ("USA/Population", 1959)]
)
def test_hmd_populations(name, year):
    rates = read_rates(mortality=layouts.one_year("qx", "fx"), population=data(f"hmd/{name}.txt"), year=year)
    assert rates.population.sum() == pytest.approx(columns(f"hmd/{name}.txt").query(f"Year == '{year}'").Total.sum())


@pytest.mark.slow
def test_ons_life_tables():
    sheets = pd.read_excel(data("ons/nationallifetables3yearuk.xlsx")[0], sheet_name=None, header=None, nrows=8)
    expected = [sheets[f"{year - 1}-{year + 1}"].iloc[7, [11, 5]].tolist() for year in range(1981, 2019)]
    np.testing.assert_allclose(e0("ons/nationallifetables3yearuk.xlsx"), expected, atol=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("country", ["Zimbabwe", "Afghanistan", "India", "Cuba", "Mexico", "United States of America"])
def test_wpp_mortality(country):
    expected = [published(f"wpp2024/e0{sex}5.txt", country).iloc[1:15].astype(float) for sex in "FM"]
    read = e0("wpp2024/mxF5.txt", "wpp2024/mxM5.txt", country=country, years=(1950, 2019))
    np.testing.assert_allclose(read[::5].T, expected, atol=0.3)


def published(name, country="Zimbabwe"):
    return pd.read_csv(data(name)[0], sep="\t", index_col=1).loc[country]


@pytest.mark.slow
def test_wpp_fertility_and_population_run_on_into_the_projections():
    rates = read_rates(
        mortality=layouts.one_year("qx"),
        fertility=data(*(f"wpp2024/{n}.txt" for n in ("percentASFR5", "tfr", "tfrprojMed", "sexRatio"))),
        population=data(*(f"wpp2019/pop{sex}{kind}.txt" for sex in "FM" for kind in ("", "projMed"))),
        country="Zimbabwe",
        years=(1950, 2025),
    )
    tfr = pd.concat([published("wpp2024/tfr.txt"), published("wpp2024/tfrprojMed.txt")])
    years = list(map(str, rates.years))
    np.testing.assert_allclose(total_fertility(rates)[:, 0], tfr[years].astype(float))
    np.testing.assert_allclose(1 / rates.female_share - 1, published("wpp2024/sexRatio.txt")[years].astype(float))
    for row, kind in ((0, ""), (75, "projMed")):
        people = [published(f"wpp2019/pop{sex}{kind}.txt")[years[row]].sum() for sex in "FM"]
        np.testing.assert_allclose(rates.population[row].sum(axis=-1), np.multiply(people, 1000))


def test_wpp_life_expectancies_are_refused_as_rates():
    with pytest.raises(InputError, match=r"e0F5.txt has nothing for --mortality"):
        e0("wpp2024/e0F5.txt", country="Cuba")


def test_reshaped_wpp_files():
    women, men, *people = data(*(f"wpp2024_reshaped/mex_{n}.csv" for n in ("female", "male", "popfemale", "popmale")))
    rates = read_rates(
        mortality=[women, men], fertility=women, population=people, population_unit=1000, years=(2010, 2014)
    )
    np.testing.assert_allclose(life_expectancy(rates).mean(axis=0), [76.7138, 71.5784], atol=0.3)  # e0F5, e0M5
    assert rates.population[0].sum() == pytest.approx(sum(pd.read_csv(path)["2010"].sum() for path in people) * 1000)


@pytest.mark.parametrize(("year", "expected"), [(1947, (54, 4.6, 1.7)), (2014, (87, 1.4, 0.7))])
def test_japan_gives_the_figures_of_caswell_2019(year, expected):
    rates = read_rates(mortality=data("hmd/JPN/fltper_1x1.txt"), fertility=data("hfd/JPNasfrRR.txt"), year=year)
    row = indicators(rates).iloc[0]
    assert (round(row.e0), round(row.tfr, 1), round(row.r0, 1)) == expected


@pytest.mark.slow
def test_us_fertility_from_five_files():
    def tfr(*names, **options):
        rates = read_rates(mortality=layouts.one_year("qx"), fertility=data(*names), year=2003, **options)
        return total_fertility(rates)[0]

    expected = columns("hfd/USAasfrRR.txt").query("Year == '2003'").ASFR.sum()
    both = tfr("hfd/USAasfrRR.txt", "hfc/m_HFC_ASFRstand_TOT.txt", country="USA")
    last = pd.read_csv(data("hfc/m_HFC_ASFRstand_TOT.txt")[0], skipinitialspace=True)
    last = last.query("Country == 'USA' and Year1 == 2003").iloc[-1]
    np.testing.assert_allclose(both, [expected, last.CPFR + last.ASFR], atol=1e-4)
    pooled = columns("hfd/asfrRR.txt").query("Code == 'USA' and Year == '2003'").ASFR.sum()
    assert tfr("hfd/asfrRR.txt", country="USA")[0] == pytest.approx(pooled)
    for births in ("hfd/USAbirthsRR.txt", "wonder/Natality, 2003-2006.txt"):
        assert tfr(births, "hmd/USA/Exposures_1x1.txt")[0] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ("name", "year", "options", "expected"),
    [
        ("hcd/USA_d_short_idr.csv", 2003, {}, 2_448_288),
        ("hcd/JPN_d_short_idr.csv", 2003, {}, 1_014_951),
        (CHAPTERS, 2020, {}, 3_383_729),
        (RACES, 2003, {"where": {"Race": "White", "Gender": "Female"}}, 1_023_271),
    ],
)
def test_total_deaths(name, year, options, expected):
    assert deaths_read(name, year, options) == pytest.approx(expected, abs=1)


def deaths_read(name, year, options):
    gatherer = Gatherer(checked(options))
    causes = Causes(gatherer.catalog("causes", data(name)), CauseChoice(), gatherer.notes)
    blocks = {causes.blocks(sex, year) for sex in layouts.SEXES}
    return sum(causes.amounts(one).values.sum() + one[0].unknown_age for one in blocks)


def test_the_113_cause_list_counts_each_death_once():
    """The narrowest rows add to 56,804,002. Broader rows also hold the few suppressed deaths within them."""
    assert 56_804_002 <= deaths_read("wonder/cod113-gender-5yr.txt", 2003, {}) < 56_804_002 * 1.0001


@pytest.mark.slow
def test_us_mortality_from_files_of_causes():
    expected = [published_e0(f"hmd/USA/{sex}ltper_1x1.txt")[2003] for sex in "fm"]
    for names in (["hcd/USA_m_short_idr.csv"], ["hcd/USA_d_short_idr.csv", "hcd/USA_e.csv"]):
        np.testing.assert_allclose(e0(*names, year=2003)[0], expected, atol=0.1)
    rates = read_rates(mortality=data(CHAPTERS), fertility=layouts.fx(), causes=data(CHAPTERS), top_causes=3)
    assert rates.causes[:2] == ("Malignant neoplasms", "Ischaemic heart diseases")
    assert noted(rates, "1,653 of its 3,383,729 deaths are in suppressed rows")
    assert noted(read_rates(mortality=data(RACES), fertility=layouts.fx()), "so that is estimated from the deaths")
