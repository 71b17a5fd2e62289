"""The layouts of statistical offices, on a made-up country whose true rates are known."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from readers import layouts
from readers.checks import noted
from readers.layouts import AGES, SEXES, YEARS, deaths, fx, people, qx

from kin_inputs.errors import InputError
from kin_inputs.readers import read_mortality, read_rates
from kin_inputs.readers.labels import parse_age, parse_ages, parse_years

PX = np.array([[1 - qx(year, sex) for sex in SEXES] for year in YEARS])
MOTHERS = range(15, 50)


def lines(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def workbook(path, sheets):
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def with_mortality(**inputs):
    return read_rates(**{"mortality": PX[0, 0], "fertility": fx()} | inputs)


def test_labels_as_offices_write_them():
    assert [parse_age(text) for text in ("Y_LT1", "Y15T19", "Y_GE85", "15 bis unter 20 Jahre", "A15: 15 - 19")] == [
        (0, 1),
        (15, 20),
        (85, np.inf),
        (15, 20),
        (15, 20),
    ]
    assert list(parse_ages(["0-1", "1-5", "5-10", "10+"]).values()) == [(0, 1), (1, 5), (5, 10), (10, np.inf)]
    assert list(parse_ages(["0-1", "1-4", "5-9"]).values()) == [(0, 1), (1, 5), (5, 10)]
    assert list(parse_ages(["0-1", "2-3", "4-5"]).values()) == [(0, 2), (2, 4), (4, 6)]
    assert parse_ages([f"People of {age:02}-{age + 4:02}" for age in range(0, 20, 5)])["People of 05-09"] == (5, 10)
    assert [parse_years(text) for text in ("2010/12", "1999-01", "2018-12")] == [(2010, 2012), (1999, 2001), None]


def test_eurostats_tsv_with_flags_and_two_definitions_of_age(save):
    rows = [["freq,unit,age,agedef,geo\\TIME_PERIOD", "2000 ", "2001 "]]
    for geo, level in (("DE", 1), ("PL", 2)):
        for definition, shift in (("COMPLET", 0), ("REACH", 1)):
            rows.append([f"A,NR,TOTAL,{definition},{geo}", f"{level * fx().sum():.5f} b", ": c"])
            rows += [[f"A,NR,Y{a + shift},{definition},{geo}", f"{level * fx()[a]} bp", ": "] for a in MOTHERS]
    path = save(lines(rows, "\t"), "estat_demo_frate.tsv")
    rates = with_mortality(fertility=path, country="Germany")
    np.testing.assert_array_equal(rates.fertility[0, 0], fx())
    assert rates.years == (2000,) and noted(rates, "provisional (35)")
    reached = with_mortality(fertility=path, where={"geo": "DE", "agedef": "REACH"}).fertility[0, 0]
    assert (reached - fx()) @ AGES / fx().sum() == pytest.approx(0.5)


def test_eurostats_sdmx_life_table_and_its_open_class(save):
    rows = [["DATAFLOW", "freq", "indic_de", "sex", "age", "geo", "TIME_PERIOD", "OBS_VALUE", "OBS_FLAG"]]
    codes = ["Y_LT1", *(f"Y{age}" for age in range(1, 110)), "Y_OPEN"]
    for sex in SEXES:
        for code, values in (("PROBDEATH", qx(2000, sex)), ("PYLIVED", people(2000, sex))):
            start = ["ESTAT:DEMO_MLIFETABLE(1.0)", "A", code, sex[0].upper()]
            rows += [[*start, age, "UT", 2000, value, "e"] for age, value in zip(codes, values, strict=True)]
    rates = read_mortality(save(lines(rows)))
    np.testing.assert_array_equal(rates.px, PX[:1])
    assert any("the rows for PYLIVED aren't used" in note for note in rates.attrs["notes"])


def test_eurostats_workbooks_of_births_by_the_childs_sex_and_people_on_1_january(tmp_path):
    births = [["Live births by age"], ["TIME", "", "", 2000, ""], ["GEO (Labels)", "SEX (Labels)", "AGE (Labels)"]]
    for sex, share in (("Males", 0.52), ("Females", 0.48)):
        births += [["Utopia", sex, f"{age} years", share * fx()[age] * 1500, "p"] for age in MOTHERS]
    women = [["Population"], ["SEX", "Females"], ["TIME", "GEO/AGE", *(f"{age} years" for age in MOTHERS)]]
    women += [
        [2000, "Utopia", *[1000] * 35],
        [2001, "Utopia", *[2000] * 35],
        ["Special value:"],
        [":", "not available"],
    ]
    files = [workbook(tmp_path / f"{index}.xlsx", {"Data": rows}) for index, rows in enumerate((births, women))]
    np.testing.assert_allclose(with_mortality(fertility=files).fertility[0, 0], fx())


def test_a_life_table_with_intervals_a_header_of_two_lines_and_an_ex_that_closes_it(save):
    alive = np.cumprod(np.append(1, PX[0, 0]))
    left = np.cumsum(((alive[:-1] + alive[1:]) / 2)[::-1])[::-1] / alive[:-1]
    rows = [["Life table for females"], ["Age (years)", "Probability", "Expectation"], ["", "qx", "ex"]]
    rows += [[f"{age}–{age + 1}", qx()[age], left[age]] for age in range(85)] + [["85 and over", 1, left[85]]]
    survival = read_mortality(save(lines(rows))).px[0]
    np.testing.assert_array_equal(survival[:85], PX[0, 0, :85])
    assert 1 / (1 - survival[85]) - 0.5 == pytest.approx(left[85])
    without = read_mortality(save(lines(row[:2] for row in rows))).px[0]
    np.testing.assert_allclose(without[85:95], PX[0, 0, 85:95], atol=0.02)


def test_an_actuarys_columns_are_not_death_rates(save):
    rows = [["Females"], ["Year", "x", "q(x)", "D(x)", "M(x)", "N(x)", "a(x)"]]
    rates = read_mortality(save(lines(rows + [[2000, age, qx()[age], 9e4, 1e4, 3e6, 36.9] for age in AGES])))
    np.testing.assert_allclose(rates[0, 0, 1:100], layouts.mx()[1:100], rtol=0.01)
    assert any("aren't used: D(x) (always" in note for note in rates.attrs["notes"])


def test_headings_and_labels_printed_once(save):
    rows = [["", "", "Sterbewahrscheinlichkeit [q(x)]"], ["", "", "Ziffer"]]
    for year in YEARS:
        rows.append([f"{year - 1}/{(year + 1) % 100:02}", "", ""])
        for sex, word in zip(SEXES, ("weiblich", "männlich"), strict=True):
            rows += [[word * (a == 0), f"{a} Jahre", f"{qx(year, sex)[a]:f}".replace(".", ",")] for a in range(111)]
    np.testing.assert_array_equal(read_mortality(save(lines([*rows, ["______"], ["© Amt, 2020"]], ";"))).px, PX)


def test_one_table_below_another(save):
    tables = [[[f"Life table: {sex}s"], ["age", "qx"], *zip(AGES, qx(2000, sex), strict=True)] for sex in SEXES]
    np.testing.assert_array_equal(read_mortality(save(lines(tables[0] + tables[1]))).px, PX[0])
    with pytest.raises(InputError, match="one table below another"):
        read_mortality(save(lines(tables[0] + tables[1][1:])))


def test_a_sheet_for_each_region_and_sex(tmp_path):
    sheets = {
        f"{region} - {sex.title()}s": [["Age", "qx"], ["", "probability"], *zip(AGES, qx(year, sex), strict=True)]
        for region, year in (("Utopia", 2000), ("Coast", 2001))
        for sex in SEXES
    }
    path = workbook(tmp_path / "tables.xlsx", sheets)
    with pytest.raises(InputError, match="--where 'sheet=Utopia'"):
        read_mortality(path)
    np.testing.assert_array_equal(read_mortality(path, where={"sheet": "Utopia"}).px, PX[0])
    np.testing.assert_array_equal(read_mortality(path, country="Coast").px, PX[1])
    mixed = read_mortality(path, where={"sheet": ["Utopia - Females", "Coast - Males"]})
    np.testing.assert_array_equal(mixed.px, [PX[0, 0], PX[1, 1]])


def test_codes_beside_labels_a_column_of_measures_and_one_of_units(save):
    rows = [["MEASURE", "Measure", "AGE", "Age", "TIME", "SCALAR_FACTOR", "Value"]]
    for age in MOTHERS:
        rows.append([1, "Births", f"A{age}", f"{age} years", 2000, "units", fx()[age] * 2000])
        rows.append([2, "Female population", f"A{age}", f"{age} years", 2000, "thousands", 2])
    path = save(lines([*rows, ["Footnotes:"], [1, "Figures are made up."]]))
    np.testing.assert_allclose(with_mortality(fertility=path).fertility[0, 0], fx())


def test_years_over_sexes_over_labels_with_no_heading(save):
    def table(title, values, footer):
        head = [[title], ["", 2000, "", 2001, ""], ["", *["Female", "Male"] * 2]]
        rows = [
            [f"{age} Years" if age else "Infant", *(values(y, s)[age] for y in YEARS for s in SEXES)] for age in AGES
        ]
        return save(lines([*head, *rows, [footer]]), f"{len(title)}.csv")

    files = [
        table("Deaths", deaths, ""),
        table("Population", lambda y, s: people(y, s) / 1000, "Magnitude = Thousands"),
    ]
    np.testing.assert_allclose(read_mortality(files), [[layouts.mx(y, s) for s in SEXES] for y in YEARS])


@pytest.mark.slow
def test_the_uns_workbooks(tmp_path):
    def book(title, ages, values):
        head = ["Index", "Variant", "Region, subregion, country or area *", "Location code", "Year", *ages]
        sheets = {
            variant: [["World Population Prospects"], [title], head]
            + [[1, variant, place, len(place), year, *(values * level * k)] for place, k in (("Utopia", 1), ("Oz", 3))]
            for variant, year, level in (("Estimates", 2000, 1), ("Medium", 2001, 1), ("High", 2001, 2))
        }
        return workbook(tmp_path / f"{len(title)}.xlsx", sheets)

    files = {
        "fertility": book("Age-specific fertility rates (births per 1,000 women)", MOTHERS, 1000 * fx()[15:50]),
        "population": book("Female population by single age (thousands)", AGES, people() / 1000),
    }
    rates = with_mortality(**files, country="Utopia")
    np.testing.assert_allclose(rates.fertility[:, 0], [fx(), fx()])
    np.testing.assert_allclose(rates.population[:, 0], [people(), people()])
    high = with_mortality(**files, country="Utopia", where={"Variant": ["Estimates", "High"]})
    np.testing.assert_allclose(high.fertility[:, 0], [fx(), 2 * fx()])
    with pytest.raises(InputError, match="both sexes together"):
        with_mortality(
            population=book("Total population (both sexes combined)", AGES, people()), country="Oz", year=2000
        )


def test_the_uns_api_and_its_packages_people_on_31_december(save):
    rows = [["sep =", ""], ["LocationId", "Location", "Indicator", "Variant", "TimeLabel", "Sex", "AgeLabel", "Value"]]
    name = "Fertility rates by age of mother (1-year)"
    rows += [[9, "Utopia", name, "Median", 2000, "Both sexes", age, 1000 * fx()[age]] for age in MOTHERS]
    package = [["country_code", "name", "year", "age", "popM", "popF", "pop"]]
    package += [[9, "Utopia", year, age, 7, year - 1998, 9] for year in (1999, 2000) for age in AGES]
    rates = with_mortality(fertility=save(lines(rows, "|")), population=save(lines(package), "popAge1dt.csv"))
    np.testing.assert_allclose(rates.fertility[0, 0], fx())
    assert (rates.population == 1000).all()


def test_a_matrix_with_a_code_for_its_country_is_not_in_thousands(save):
    rows = [["Country Code", "age", 2000], *(["UTO", age, 50] for age in AGES)]
    assert (with_mortality(population=save(lines(rows))).population == 50).all()


def test_demokins_inputs_as_write_csv_saves_them(save):
    def saved(name, columns, first=1):
        frame = pd.DataFrame(columns)
        return save(frame.set_axis(frame.index + first).to_csv(), name)

    one = read_rates(mortality=saved("a.csv", {"x": PX[0, 0]}, 0), fertility=saved("b.csv", {"x": fx()}))
    hazards = saved("H.csv", {f"V{age + 1}": [1, age] for age in AGES})
    both = saved("c.csv", {"pf": PX[0, 0], "pm": PX[0, 1], "ff": fx(), "fm": fx(2000, "male")})
    two = read_rates(mortality=both, causes=hazards)
    short = read_rates(mortality=pd.DataFrame({"age": AGES, "p": PX[0, 0], "f": fx()}), mortality_measure="px")
    for rates in (one, two, short):
        np.testing.assert_allclose(rates.survival[0], PX[0, : len(rates.sexes)])
        np.testing.assert_array_equal(rates.fertility[0, 0], fx())
    np.testing.assert_array_equal(two.fertility[0, 1], fx(2000, "male"))
    np.testing.assert_allclose(two.cause_shares[0, 0, :, 0], 1 / (1 + AGES))
    matrix = saved("d.csv", {"V1": PX[0, 0], "V2": PX[1, 0]})
    with pytest.raises(InputError, match="--years FIRST-LAST"):
        read_mortality(matrix)
    np.testing.assert_allclose(read_mortality(matrix, years=(2000, 2001)).px, PX[:, :1])


def test_the_last_group_of_women_is_as_wide_as_that_of_their_births():
    table = pd.DataFrame({"age": range(15, 50, 5), "births": 60, "population": 1000})
    assert with_mortality(fertility=table).fertility.sum() == pytest.approx(35 * 0.06)


def test_a_column_for_each_cause():
    table = pd.DataFrame(100 * layouts.shares(), columns=layouts.CAUSES).assign(age=AGES, total=100)
    rates = with_mortality(causes=table)
    assert rates.causes == layouts.CAUSES
    np.testing.assert_allclose(rates.cause_shares[0, 0], layouts.shares())


def test_births_in_the_rows_for_both_sexes_and_a_total_below():
    table = pd.concat(
        pd.DataFrame({"sex": sex, "age": AGES, "qx": qx(), "births": fx() * 50 * (sex == "total"), "exposure": size})
        for sex, size in (("female", 50), ("male", 60), ("total", 110))
    )
    np.testing.assert_allclose(read_rates(mortality=table).fertility[0], [fx(), fx()])
    small = [["sex", "age", "px", "fx"], ["female", 0, 0.9, 0], ["female", 1, 0, 2], ["Total", 1, 0.9, 2]]
    assert read_rates(mortality=pd.DataFrame(small[1:], columns=small[0])).fertility.tolist() == [[[0, 2]]]
