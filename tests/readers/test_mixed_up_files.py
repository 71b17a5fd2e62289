"""Files that are read rightly, but are not the ones meant."""

import pytest

import kinloss
from kin_inputs.readers.countries import code_of


@pytest.fixture
def files(tmp_path):
    def life_table(country, sex):
        rows = "".join(f"2000 {age} {0.5 if age == 99 else 0.02}\n" for age in range(100))
        path = tmp_path / f"{country}{len(sex)}.txt"
        path.write_text(f"{country}, Life tables (period 1x1), {sex}\tLast modified: 1 Jan 2020\n\nYear Age qx\n{rows}")
        return path

    rows = "".join(f"{code},2000,{age},{0.1 * (20 <= age < 40)}\n" for code in ("JPN", "USA") for age in range(12, 56))
    (tmp_path / "births.csv").write_text(f"code,year,age,fx\n{rows}")
    return life_table, tmp_path / "births.csv"


def warnings(rates):
    return " ".join(note for note in rates.notes if note.startswith("Check"))


def test_one_countrys_mortality_with_anothers_fertility_is_flagged(files):
    life_table, births = files
    mixed, right = (
        kinloss.read_rates(mortality=life_table("Japan", "Females"), fertility=births, country=c)
        for c in ("USA", "JPN")
    )
    assert "is for Japan; births.csv is for USA" in warnings(mixed)
    assert "USA" not in mixed.name
    assert "countr" not in warnings(right)


def test_a_sex_that_contradicts_the_title_is_flagged(files):
    life_table, births = files
    swapped = {"female": life_table("Japan", "Males"), "male": life_table("Japan", "Females")}
    rates = kinloss.read_rates(mortality=swapped, fertility=births, country="JPN")
    assert "given as male, but its title says female" in warnings(rates)


def test_a_study_tells_of_it_and_refuses_an_ambiguous_span(files, tmp_path):
    life_table, _ = files
    mortality = life_table("Japan", "Females").name
    text = f'populations = ["USA"]\nmortality = "{mortality}"\nfertility = "births.csv"\nages = 30\n'
    (study := tmp_path / "study.toml").write_text(text)
    news = []
    kinloss.run(study, out=tmp_path / "out", progress=lambda done, planned, line: news.append(line))
    assert any("meant to differ" in line for line in news)
    study.write_text(text + '[scenarios.war]\nadd_cause = {cause = "war", hazard = 0.02, ages = [18, 40]}')
    with pytest.raises(kinloss.InputError, match='"18-40" for the span'):
        kinloss.run(study, out=tmp_path / "other")


def test_names_and_codes_of_one_country_match():
    assert code_of("The United States of America") == code_of("United States") == code_of("USA") == "USA"
    assert code_of("GBR_NP") == code_of("GBRTENW") == code_of("United Kingdom") == "GBR"
    assert code_of("Australasia") is None
