"""Real files, and cuts of them, that were once misread or refused."""

import pytest
from cases import shared
from readers.checks import following, noted

from kin_inputs.errors import InputError
from kin_inputs.indicators import life_expectancy, total_fertility
from kin_inputs.readers import read_rates
from kin_inputs.readers.notes import is_weighty

WPP_TABLES = "WPP2024_MORT_F06_3_SINGLE_AGE_LIFE_TABLE_ESTIMATES_FEMALE.xlsx"
WPP_FERTILITY = "WPP2024_FERT_F01_FERTILITY_RATES_BY_SINGLE_AGE_OF_MOTHER.xlsx"


def read(mortality="mort.csv", fertility="fert.csv", population="", causes="", **options):
    given = {"mortality": mortality, "fertility": fertility, "population": population, "causes": causes}
    files = {role: [shared(f"faults/readers/{name}") for name in names.split()] for role, names in given.items()}
    return read_rates(**{role: paths for role, paths in files.items() if paths}, **options)


@pytest.mark.parametrize(
    ("files", "options", "e0", "within"),
    [
        ("nchs_ages_x_to_x1.xlsx", {}, [79.88], 0.005),
        ("nchs_ages_x_to_x1.csv", {}, [79.88], 0.03),  # without its ex, nobody outlives age 100
        ("periods_two_digit_end.csv", {"mortality_measure": "qx", "year": 2011}, [83.22], 0.005),
        ("ssa_F.csv ssa_M.csv", {}, [80.96, 75.97], 0.005),
        ("ssa_deathprob_header.csv", {}, [80.97, 76.15], 0.005),
        ("genesis_qx.csv", {"year": 2019}, [83.4, 78.6], 0.05),
        ("statcan_sheet_per_sex.xlsx", {"country": "Canada"}, [84.1, 79.9], 0.06),
        ("wpp_cut_agegrpstart.csv", {}, [51.4, 50.5], 0.05),
        (WPP_TABLES, {"country": "Utopia", "year": 2024}, [80.267], 0.005),
        ("p2015.csv", {}, [84], 0.05),
    ],
)
def test_life_expectancy(files, options, e0, within):
    assert life_expectancy(read(files, **options))[0] == pytest.approx(e0, abs=within)


@pytest.mark.parametrize(
    ("files", "options", "tfr"),
    [
        ("eurostat_frate_noflags.tsv", {"year": 2019}, 1.461),
        ("eurostat_frate.tsv", {"country": "DE", "year": 2019}, 1.541),
        ("eurostat_births.xlsx eurostat_pop.xlsx", {"country": "Spain", "year": 2014}, 1.318),
        ("wpp_sheet_asfr.csv", {"country": "Kenya", "year": 2012}, 4.0995),
        (WPP_FERTILITY, {"country": "Utopia"}, 1.6926),
        ("portal_api.csv", {"country": "Utopia"}, 1.6926),
        ("asfr_ages_across_with_tfr.csv", {"year": 1986}, 7.083),
        ("abs_code_and_label_columns.csv", {}, 1.7485),
        ("f2015.csv", {}, 1.8484),
    ],
)
def test_total_fertility(files, options, tfr):
    assert total_fertility(read(fertility=files, **options))[0, 0] == pytest.approx(tfr, abs=0.001)


def test_files_of_both_mortality_and_fertility():
    short = read("pf.csv", "pf.csv", mortality_measure="px")
    assert (life_expectancy(short)[0, 0], total_fertility(short)[0, 0]) == pytest.approx((84, 1.8484), rel=1e-3)
    assert total_fertility(read(*["births_in_total_rows.csv"] * 2))[0, 0] == pytest.approx(1.204, abs=0.001)
    assert list(total_fertility(read("total_row.csv", "total_row.csv"))[0]) == pytest.approx([2.25, 2.25])
    france = read("fra_surv_raw.csv", "fra_asfr_raw.csv", causes="Hf.csv")
    assert list(france.survival[0, :, 0]) == [0.998853136468502, 0.998668703710854]
    assert france.fertility[0, 0].argmax() < france.fertility[0, 1].argmax()
    assert list(france.cause_shares[0, 0, [49, 50], 0]) == pytest.approx([1 / 2, 1 / 3])


def test_populations_in_thousands_and_on_31_december():
    kenya = read(population="wpp_sheet_pop_thousands.csv", country="Kenya", year=2012)
    assert kenya.population.sum() == pytest.approx(21_952_000)
    assert read("rates2020.csv", population="popAge1dt.csv").population.sum() == 5_050_000
    assert list(read("rates2020.csv", population="popF1.csv").population[0, 0, 25:27]) == [500_000, 100_000]


@pytest.mark.parametrize(
    ("name", "options", "e0"),
    [("statcan_sheet_per_sex.xlsx", {}, [84.1, 79.9]), ("mx_m_column.csv", {"year": 2023}, [44.25, 40.56])],
)
def test_the_advice_works(name, options, e0):
    with pytest.raises(InputError) as refusal:
        read(name, **options)
    rates = read(name, **options, **following(str(refusal.value)))
    assert life_expectancy(rates)[0] == pytest.approx(e0, abs=0.06)


def test_a_population_of_both_sexes_together_is_named_as_that():
    with pytest.raises(InputError, match=r"both sexes together.*leave out --population"):
        read(population="portal_pop_both_sexes.csv")


def test_the_pooling_of_causes_leads_the_notes_of_the_us_case():
    names = ("hmd/USA/Mx_1x1.txt", "hfd/USAasfrRR.txt", "hfc/m_HFC_ASFRstand_TOT.txt", "wonder/cod113-gender-5yr.txt")
    roles = ("mortality", "fertility", "male_fertility", "causes")
    files = {role: shared(f"data/{name}") for role, name in zip(roles, names, strict=True)}
    rates = read_rates(**files, country="USA", year=2003, keep_causes=["heart", "cancer"])
    assert "pools the 22 years 1999 to 2020" in rates.notes[0]
    assert is_weighty(rates.notes[0]) and sum(map(is_weighty, rates.notes)) <= 3
    assert noted(rates, "is read as an HMD file")
