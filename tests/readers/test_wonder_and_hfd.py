"""CDC WONDER's part years, filters and missing populations, and the HFD's other shapes."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from cases import shared
from readers import layouts
from readers.checks import noted

from kin_inputs.errors import InputError
from kin_inputs.indicators import life_expectancy, total_fertility
from kin_inputs.readers import read_rates

FINAL = "Dataset: Underlying Cause of Death, 1999-2020"
RUNNING = "Dataset: Provisional Mortality Statistics, 2018 through Last Week"
SINGLE = np.append(np.arange(101), 111)
TENS = np.array([0, 1, *range(5, 86, 10), 111])


def export(*footer, edges=TENS, years=(), deaths=None, people=None):
    """Women's deaths by age. As in WONDER, there is no population for a part of the ages from 85."""
    deaths, people = (layouts.deaths(), layouts.people()) if deaths is None else (deaths, people)
    lines = ["Notes\t" + "Year\tYear Code\t" * bool(years) + "Age Groups\tAge Groups Code\tDeaths\tPopulation"]
    for year in years or [""]:
        for start, end in pairwise(edges):
            age = f"{start}+" if end == 111 else f"{start}-{end - 1}" if end > start + 1 else str(start)
            exposure = "Not Applicable" if start >= 85 and age != "85+" else round(people[start:end].sum())
            cells = ["", *[year, year[:4]] * bool(years), f"{age} years", age, round(deaths[start:end].sum()), exposure]
            lines.append("\t".join(map(str, cells)))
    return "\n".join([*lines, *(f'"{line}"' for line in ["---", *footer, "Sex: Female", "---"])]) + "\n"


def read(mortality, **options):
    return read_rates(mortality=mortality, fertility=layouts.fx(), **options)


def e0(mortality, **options):
    return life_expectancy(read(mortality, **options))[0, 0]


TRUE = e0(layouts.one_year("qx", sexes=["female"]))


def test_a_year_that_is_still_running_is_refused(save):
    path = save(export(RUNNING, years=["2023 (provisional)", "2024 (provisional and partial)"]))
    for options in ({}, {"year": 2024}):
        with pytest.raises(InputError, match=r"only part of 2024.* Choose among 2023 with --year"):
            read(path, **options)
    assert e0(path, year=2023) == pytest.approx(TRUE, abs=0.05)
    assert noted(read(path, year=2023), "are provisional")


@pytest.mark.parametrize(
    "dates",
    [
        "Year/Month: 2023 (provisional); 2024 (provisional and partial)",
        "Year/Month: Jan., 2024; Feb., 2024; May, 2024",
        "MMWR Week: 2024 Week 01 ending January 06, 2024",
    ],
)
def test_part_of_a_year_is_found_in_the_footer(save, dates):
    with pytest.raises(InputError, match=r"only part of 2024.* Export whole years"):
        read(save(export(RUNNING, dates)))


def test_causes_from_part_of_a_year_are_used_with_a_warning(save):
    path = save(layouts.wonder().replace("Year/Month: 2000", "Year/Month: 2000 (provisional and partial)"))
    assert noted(read_rates(mortality=layouts.tidy_rates(), causes=path, year=2000), "only part of a year")


@pytest.mark.parametrize("dates", ["Title:", "Year/Month: *All* (All Dates)"])
def test_years_pooled_up_to_last_week_need_a_grouping_by_year(save, dates):
    with pytest.raises(InputError, match="with Year under Group Results By"):
        read(save(export(RUNNING, dates)))
    assert read(save(export(RUNNING, dates, years=["2018", "2019"]))).years == (2018, 2019)


def test_all_is_not_a_filter(save):
    filters = ["UCD - ICD-10 Codes: All", "Injury Intent: All Causes of Death", "Race: All Races"]
    assert not noted(read(save(export(FINAL, *filters)), year=2000), "limited to Race")
    with pytest.raises(InputError, match="only some causes"):
        read(save(export(FINAL, "ICD-10 113 Cause List: All other diseases (Residual)")))


def test_rows_that_exceed_the_total_are_refused(save):
    with pytest.raises(InputError, match="but its total is 500"):
        read(save(export(FINAL).replace('"---"', 'Total\t\t\t500\t9000\n"---"', 1)))


@pytest.mark.parametrize("edges", [SINGLE, layouts.EDGES], ids=["single", "fives"])
@pytest.mark.parametrize("growth", [0, 0.03])
def test_missing_old_populations_are_estimated_from_deaths(save, edges, growth):
    people = layouts.people() * np.exp(-growth * (layouts.AGES - 80))
    given = {"deaths": people * layouts.mx(), "people": people}
    rates = read(save(export(FINAL, edges=edges, **given)), year=2000)
    counts = pd.DataFrame({name: np.add.reduceat(values, edges[:-1]) for name, values in given.items()})
    counted = pd.DataFrame({"age": [*edges[:-2], "100+"], "mx": counts.deaths / counts.people})
    assert life_expectancy(rates)[0, 0] == pytest.approx(e0(counted), abs=0.01)
    np.testing.assert_allclose(1 - rates.survival[0, 0, 85:95], layouts.qx()[85:95], rtol=0.03)
    assert noted(rates, "add an export with the age group 85+")


@pytest.mark.parametrize("edges", [SINGLE, SINGLE[:86]], ids=["to 100", "to 84"])
@pytest.mark.parametrize("second", [TENS, TENS[-2:]], ids=["all ages", "85+"])
def test_a_second_export_gives_the_open_group(save, edges, second):
    files = [save(export(FINAL, edges=edges), "single.txt"), save(export(FINAL, edges=second), "open.txt")]
    expected = read(save(export(FINAL, edges=np.append(SINGLE[:86], 111))), year=2000)
    for given in (files, files[::-1]):
        rates = read(given, year=2000)
        np.testing.assert_array_equal(rates.survival, expected.survival)
        assert not noted(rates, "the first is used")


def test_a_second_export_of_other_people_is_refused(save):
    others = export(FINAL, edges=TENS[-2:], deaths=2 * layouts.deaths(), people=2 * layouts.people())
    with pytest.raises(InputError, match="aren't of the same people"):
        read([save(export(FINAL, edges=SINGLE), "single.txt"), save(others, "open.txt")], year=2000)


def faults(*names):
    return [shared(f"faults/readers/{name}") for name in names]


def test_the_shared_wonder_files():
    with pytest.raises(InputError, match="only part of 2024"):
        read(faults("wonder_partial_year.txt"))
    with pytest.raises(InputError, match="with Year under Group Results By"):
        read(faults("wonder_pooled_provisional.txt"))
    assert e0(faults("wonder_partial_year.txt"), year=2023) == pytest.approx(80.27, abs=0.02)
    assert e0(faults("wonder_footer_all_allcause.txt")) == pytest.approx(80.27, abs=0.02)
    assert e0(faults("wonder_no_population_over_84.txt")) == pytest.approx(81.4, abs=0.05)
    assert e0(faults("wonder_single_ages.txt", "wonder_85plus.csv"), year=2008) == pytest.approx(82.67, abs=0.05)


def triangles(subject, column, lower, upper):
    lines = [f"Utopia, {subject} by calendar year, age and birth cohort (Lexis triangles)", "Last modified: 01/01/2020"]
    lines += [f"Year Age Cohort {column}", f"2000 12- . {lower[12] + upper[12]}"]
    for age in range(13, 55):
        lines += [f"2000 {age} {2000 - age} {lower[age]}", f"2000 {age} {1999 - age} {upper[age]}"]
    return "\n".join([*lines, f"2000 55+ . {lower[55] + upper[55]}"]) + "\n"


def fertility(given, **options):
    return read_rates(mortality=layouts.one_year("qx", sexes=["female"]), fertility=given, **options)


def test_lexis_triangles_are_put_together(save):
    fx, people = layouts.fx(), layouts.people()
    rates = save(triangles("Period fertility rates", "ASFR", 0.9 * fx, 1.1 * fx))
    births = save(triangles("Live births", "Total", 0.4 * fx * people, 0.6 * fx * people), "birthsTR.txt")
    women = save(triangles("Female population exposure", "Exposure", 0.3 * people, 0.7 * people), "exposTR.txt")
    for given in (rates, [births, women]):
        np.testing.assert_allclose(fertility(given).fertility[0, 0], fx)
    with pytest.raises(InputError, match="needs two Lexis triangles"):
        fertility(rates, where={"Cohort": "1970"})


def test_cohort_files_name_the_period_file(save):
    title = "Cohort fertility rates by birth cohort and age (horizontal parallelograms)"
    text = f"Utopia, {title}\nLast modified: 01/01/2020\nCohort Age ASFR\n1960 20 0.1\n1961 20 0.1\n"
    for options in ({}, {"where": {"Cohort": "1960"}}):
        with pytest.raises(InputError, match=r"holds cohort rates.* UTOasfrRR\.txt"):
            fertility(save(text, "UTOasfrVH.txt"), **options)


def test_the_shared_hfd_files():
    with pytest.raises(InputError, match=r"holds cohort rates.* UTOasfrRR\.txt"):
        fertility(faults("UTOasfrVH.txt"))
    rates = fertility(faults("hfd_triangles.txt"))
    squares = pd.read_csv(shared("data/hfd/DEUTEasfrRR.txt"), sep=r"\s+", skiprows=2).query("Year == 1975").ASFR
    assert total_fertility(rates)[0, 0] == pytest.approx(squares.sum(), abs=0.003)
    assert noted(rates, "asfrRR.txt has the exact rates")
