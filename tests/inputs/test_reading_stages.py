"""Reading parity, other stages and longer steps: made-up tables with known answers, then the real files."""

import numpy as np
import pandas as pd
import pytest
from cases import random_rates, random_staged_rates, reference_stage_rates, shared

from kin_inputs.errors import InputError
from kin_inputs.examples import example
from kin_inputs.indicators import completed_parity
from kin_inputs.readers import read_rates, with_parity, with_stages
from kin_inputs.scenarios import scale_cause
from kin_inputs.tidy import input_tables, parity_table, rates_table

PX = pd.DataFrame({"age": range(60), "px": [0.99] * 59 + [0]})
BY_AGE = PX.assign(fx=np.where(PX.age.between(20, 23), 0.2, 0))
# A cohort's births by order at ages 20 to 23, and the women who begin each age at each parity.
BIRTHS = np.array([[0.2, 0, 0], [0.2, 0.1, 0], [0.3, 0.06, 0.02], [0.03, 0.27, 0.04]])
WOMEN = np.array([[1, 0, 0], [0.8, 0.2, 0], [0.6, 0.3, 0.1], [0.3, 0.54, 0.16]])
LIVED = (WOMEN + np.vstack([WOMEN[1:], [0.27, 0.3, 0.43]])) / 2
CHANCES = np.divide(BIRTHS, WOMEN, out=np.full((4, 3), np.nan), where=WOMEN > 0)
MOVES = "age,from,to,probability\n30,well,well,0.9\n30,well,ill,0.1\n"
TWO_STAGES = pd.concat([BY_AGE.assign(stage="well"), BY_AGE.assign(stage="ill", px=PX.px / 2, fx=0.0)])
PARITY = "age,parity,birth_probability\n20,0,0.2\n20,1+,0.1\n"


def wide(values, *names):
    return pd.DataFrame(values, columns=names).assign(Age=range(20, 24))


def noted(rates, words):
    return any(words in note for note in rates.notes)


def assert_same(read, rates):
    labels = ("years", "step", "causes")
    assert [getattr(read, name) for name in labels] == [getattr(rates, name) for name in labels]
    assert (read.staged.names, read.staged.parity) == (rates.staged.names, rates.staged.parity)
    for name in ("survival", "fertility", "moves", "cause_shares", "birth_stages"):
        np.testing.assert_allclose(getattr(read.staged, name), getattr(rates.staged, name), atol=1e-11, err_msg=name)
    np.testing.assert_allclose(read.female_share, rates.female_share)
    if rates.population is not None:
        np.testing.assert_allclose(read.population, rates.population)


@pytest.fixture
def read(tmp_path):
    """`read_rates`, with any input that is the text of a file written to one."""

    def read(mortality=BY_AGE, **inputs):
        for name, text in inputs.items():
            if isinstance(text, str) and "\n" in text:
                inputs[name] = tmp_path / f"{name}.csv"
                inputs[name].write_text(text, encoding="utf-8")
        return read_rates(mortality=mortality, **inputs)

    return read


LAYOUTS = {
    "tidy": wide(CHANCES, "0", "1", "2+").melt("Age", var_name="parity", value_name="birth_probability"),
    "percent": wide(100 * CHANCES, "0", "1", "2+").melt("Age", var_name="Parity", value_name="Probability (%)"),
    "array": np.pad(CHANCES, [(20, 0), (0, 0)]),
    "orders": wide(BIRTHS, "ASFR1", "ASFR2", "ASFR3p"),
    "tidy orders": wide(1000 * BIRTHS, "1", "2", "3+").melt("Age", var_name="order", value_name="ASFR per 1000"),
    "conditional": wide(BIRTHS / np.maximum(LIVED, 1e-9), "m1x", "m2x", "m3px"),
    "ons": wide(np.hstack([WOMEN, BIRTHS]) * 1e5, "par1", "par2", "par3", "bo1", "bo2", "bo3"),
    "births": [wide(BIRTHS * 500, "B1", "B2", "B3p"), wide(np.full((4, 1), 500), "Exposure")],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_parity_layout_gives_the_cohort_that_it_was_made_from(read, layout):
    rates = read(PX, parity=LAYOUTS[layout])
    assert rates.stages.names == ("0", "1", "2+")
    np.testing.assert_allclose(rates.stages.shares[0, 0, 20:24], WOMEN, atol=1e-12)
    np.testing.assert_allclose(rates.fertility[0, 0], np.pad(BIRTHS.sum(axis=1), (20, 36)), atol=1e-12)


def test_births_by_order_take_their_exposure_from_fertility(read):
    fertility = PX.assign(fx=np.pad(BIRTHS.sum(axis=1), (20, 36)))
    rates = read(fertility, parity=wide(BIRTHS * 777, "B1", "B2", "B3p"))
    np.testing.assert_allclose(rates.stages.shares[0, 0, 20:24], WOMEN, atol=1e-12)


def test_a_young_cohort_is_completed_from_older_ones_and_not_with_zeros(read):
    table = pd.concat([LAYOUTS["orders"].assign(Cohort=1990), LAYOUTS["orders"][:2].assign(Cohort=1991)])
    rates = read(PX, parity=table)
    assert rates.years == (2010, 2011, 2012, 2013) and noted(rates, "doesn't follow every cohort")
    np.testing.assert_allclose(rates.stages.fertility[3, 0, 22], CHANCES[2])


def test_men_take_womens_pattern_at_their_own_ages(read):
    men = BY_AGE.assign(sex="male", fx=np.roll(BY_AGE.fx, 3))
    rates = read(pd.concat([BY_AGE.assign(sex="female"), men]), parity=LAYOUTS["tidy"])
    women, men = rates.stages.fertility[0]
    np.testing.assert_allclose(men[23:27], women[20:24])
    assert noted(rates, "shifted by 3 years")
    odds = women[23] / (1 - women[23]) / (CHANCES[3] / (1 - CHANCES[3]))
    assert np.ptp(odds) < 1e-12 and rates.stages.shares[0, 0, 23] @ women[23] == pytest.approx(0.2)


def test_given_male_fertility_is_kept_while_womens_chances_stand(read):
    both = pd.concat([PX.assign(sex="female"), PX.assign(sex="male")])
    rates = read(both, male_fertility=BY_AGE[["age", "fx"]], parity=LAYOUTS["tidy"])
    np.testing.assert_allclose(rates.fertility[0, :, 20:24], [BIRTHS.sum(axis=1), [0.2] * 4])


@pytest.mark.parametrize("step", [1, 5])
@pytest.mark.parametrize("kind", ["parity", "inherited", "none"])
def test_tables_read_back_to_the_same_rates(kind, step):
    options = {"years": 2, "population": True, "open_last_age": step == 5}
    rates = random_rates(1, **options) if kind == "none" else random_staged_rates(1, kind, **options)
    rates = rates.replace(years=(2000, 2000 + step), step=step)
    if kind == "parity" and step == 1:
        rates = scale_cause(rates, "a", 2, stage="0")
    assert_same(read_rates(**input_tables(rates), step=step), rates)


def test_stages_without_rows_stay_and_newborns_are_in_the_first_of_the_rates(read):
    rates = read(TWO_STAGES, stages=MOVES)
    assert rates.stages.names == ("well", "ill") and rates.stages.birth_stages.tolist() == [[1, 0], [1, 0]]
    assert rates.stages.moves[0, 0, 29:31].tolist() == [[[1, 0], [0, 1]], [[0.9, 0.1], [0, 1]]]
    assert rates.survival[0, 0, 30] == pytest.approx(0.9 * 0.99 + 0.1 * 0.495)


def test_moves_without_ages_hold_at_every_age(read):
    rates = read(stages=pd.DataFrame({"from": "well", "to": ["well", "ill"], "probability": [0.9, 0.1]}))
    assert (rates.stages.moves[0, 0, :, 0] == [0.9, 0.1]).all()


def test_an_inherited_group_needs_no_moves_and_may_have_spaces_in_its_name(read):
    births = "mother,child,probability\nthe north,the north,1\nthe south,the north,0.25\nthe south,the south,0.75\n"
    assert read(birth_stages=births).stages.birth_stages.tolist() == [[1, 0], [0.25, 0.75]]
    births = "mother,child,probability\nthe north,the north,1\nthe south,the south,1\n"
    assert read(birth_stages=births).stages.names == ("the north", "the south")


def test_death_as_a_destination_gives_the_files_survivors_when_mortality_is_its_own(read):
    chances = np.array([[0.9, 0.04], [0.2, 0.7]])
    alive = np.array([np.linalg.matrix_power(chances, age)[0] for age in range(60)])
    own = BY_AGE.assign(px=np.append(alive.sum(axis=1)[1:] / alive.sum(axis=1)[:-1], 0))
    text = "age,HH,HU,HD,UH,UU,UD\n0+,0.9,0.04,0.06,0.2,0.7,0.1\n"
    rates = read(own, stages=text)
    assert rates.stages.names == ("H", "U")
    np.testing.assert_allclose(rates.stages.shares[0, 0], alive / alive.sum(axis=1, keepdims=True))
    other = read(stages=text.lower())
    np.testing.assert_allclose(other.survival[0, 0], PX.px, atol=1e-13)
    hazards = [np.log(one.stages.survival[0, 0, 10]) for one in (rates, other)]
    assert np.ptp(hazards[0] / hazards[1]) < 1e-9


def test_an_abridged_life_table_gives_steps_of_five_years(read):
    table = pd.DataFrame({"age": ["0", "1-4", "5-9", "10-14", "15+"], "qx": [0.1, 0.2, 0.3, 0.4, 1]})
    rates = read(table, fertility="age,fx\n5,0.5\n10,1.5\n", step=5)
    np.testing.assert_allclose(rates.survival.ravel(), [0.72, 0.7, 0.6, 0])
    np.testing.assert_allclose(rates.fertility.ravel(), [0, 0.5, 1.5, 0])


MANY = "age,from,to,probability\n" + "".join(f"1,s{k},s{k},1\n" for k in range(21))


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"stages": MOVES.replace("0.9", "0.8")}, "stages.csv, line 2: the moves from 'well' at age 30 add to 0.9"),
        ({"stages": MOVES.replace("0.9", "90")}, "line 2: the probability is 90"),
        ({"stages": MOVES.replace("0.9", "")}, "line 2: the probability is missing"),
        ({"stages": MOVES + "30,well,ill,0.1\n"}, "lines 3 and 4: age 30 is repeated"),
        ({"stages": MOVES.replace("ill", "il"), "mortality": TWO_STAGES}, "line 3: the stage 'il'.*you mean 'ill'"),
        ({"stages": MANY}, "names 21 stages, and the limit is 20"),
        ({"stages": MOVES, "birth_stages": "mother,child,probability\nwell,well,1\n"}, "no row for a mother in 'ill'"),
        ({"stages": MOVES, "mortality": TWO_STAGES, "fertility": TWO_STAGES[:60]}, "no rows for the stage 'ill'"),
        ({"stages": MOVES, "parity": "usa"}, "--parity can't go with --stages"),
        ({"stages": PARITY}, "has nothing for --stages"),
        ({"parity": MOVES}, "has nothing for --parity"),
        ({"parity": "usa", "mortality": TWO_STAGES}, "--parity can't go with other stages"),
        ({"parity": "swedn"}, "Did you mean 'sweden'"),
        ({"parity": "usa", "step": 5}, "can't go with --step"),
        ({"parity": PARITY.replace("0.2", "1.2")}, "line 2: the value is 1.2"),
        ({"parity": PARITY.replace("1+", "2+")}, "no births at parity 1"),
        ({"parity": PARITY.replace(",0,", ",none,")}, "line 2: the parity is 'none'"),
        ({"parity": PARITY + "21,0,0\n21,1+,0\n"}, "female, age 21: the parity pattern can't reach"),
        ({"parity": wide(BIRTHS, "B1", "B2", "B3p"), "mortality": PX}, "no women to divide them by"),
        ({"parity": wide(BIRTHS, "m1x", "m2x", "m4x")}, "with no gap"),
        ({"parity": wide(BIRTHS * [1, 1, np.nan], "m1x", "m2x", "m3px")}, "m3px has no values"),
        ({"parity": PARITY.replace("20,", "80,")}, "no births at ages 0 to 59"),
        ({"step": 5}, "with --step 5 each row is one step"),
        ({"step": 0}, "--step is 0"),
    ],
)
def test_bad_input_gets_one_clear_message(read, inputs, message):
    with pytest.raises(InputError, match=message):
        read(**inputs)


def test_the_built_in_stages_keep_the_examples_rates():
    plain, health = example("usa-2003"), example("usa-2003-health")
    for rates in (health, example("usa-2003", parity="sweden"), with_parity(plain, "usa")):
        pd.testing.assert_frame_equal(rates_table(rates.replace(stages=None)), rates_table(plain), atol=1e-12)
    assert (health.stages.survival[:, :, 50:90, 0] > health.stages.survival[:, :, 50:90, 1]).all()
    assert example("usa-2003-health", sexes="one").stages.survival.shape == (1, 1, 111, 2)
    with pytest.raises(InputError, match="has stages already"):
        with_parity(health, "usa")


def test_the_reference_cases_read_as_they_do_with_pandas():
    def files(case, **names):
        return {keyword: shared(f"reference/{case}/{name}.csv") for keyword, name in names.items()}

    cases = {
        "slovakia_parity_one_sex": ({"mortality": "rates", "parity": "parity"}, {"female_share": 0.5}),
        "singapore_education_one_sex": ({"mortality": "rates", "stages": "stages"}, {"step": 5}),
        "usa_2003_parity_two_sex": (
            {"parity": "parity"},
            files("usa_2003_two_sex_causes", mortality="rates", causes="causes"),
        ),
    }
    for case, (names, more) in cases.items():
        assert_same(read_rates(**files(f"stages/{case}", **names), **more), reference_stage_rates(case))


@pytest.mark.parametrize("name", ["sweden_asfr_by_order", "sweden_conditional_rates"])
def test_swedish_cohorts_reach_their_completed_parity(read, name):
    rates = read(PX, parity=shared(f"data/parity/{name}.csv"))
    table = pd.read_csv(shared("data/parity/sweden_cohort_parity_at_45.csv"), index_col=0).loc[:1970]
    # The first cohort's births before 15 are not in the file.
    np.testing.assert_allclose(rates.stages.shares[table.index + 45 - 1970, 0, 45], table.iloc[:, :5], atol=4e-4)


def test_the_ons_cohort_of_1960_reaches_its_own_count_of_women(read):
    path = shared("data/parity/england_wales_1934_2022.csv")
    women = pd.read_csv(path).query("cohort == 1960 and age == 45").filter(regex=r"^par\d").to_numpy(float)[0]
    np.testing.assert_allclose(read(PX, parity=path).stages.shares[2005 - 1934, 0, 45], women / women.sum(), atol=2e-4)


def test_an_hfd_download_by_birth_order_keeps_its_rates(read):
    path = shared("data/hfd/DEUTEasfrRRbo.txt")
    table = pd.read_csv(path, sep=r"\s+", skiprows=2, na_values=".").query("Year == 1985 and Age == '25'")
    stages = read(PX, parity=path, years=(1956, 1989)).stages
    np.testing.assert_allclose(
        (stages.shares * stages.fertility)[1985 - 1956, 0, 25], table.iloc[0, 3:].astype(float), atol=1e-4
    )


@pytest.mark.parametrize(
    ("name", "file", "years"),
    [("usa", "usa_2019_conditional_rates", None), ("sweden", "sweden_conditional_rates", (1995, 2015))],
)
def test_a_built_in_pattern_has_the_completed_parity_of_its_data(read, name, file, years):
    data = read(PX, parity=shared(f"data/parity/{file}.csv"), years=years)
    np.testing.assert_allclose(
        completed_parity(read(PX, parity=name))[0], completed_parity(data).mean(axis=0), atol=0.005
    )
    assert len(parity_table(data)) == data.stages.fertility.size


def test_singapore_reads_in_steps_of_five_years():
    files = [shared(f"data/stages/singapore_education_{name}.csv") for name in ("rates", "transitions")]
    rates = read_rates(mortality=files[0], stages=files[1], step=5, years=(2020, 2030))
    table = pd.read_csv(files[0]).query("year <= 2030").sort_values(["year", "sex", "age", "education"])
    assert rates.years == (2020, 2025, 2030)
    np.testing.assert_allclose(rates.stages.survival.ravel(), table.survival, atol=1e-14)
    np.testing.assert_allclose(rates.stages.fertility.ravel(), table.fertility, atol=1e-14)
    move = pd.read_csv(files[1]).query("year == 2025 and sex == 'male' and age == 15 and `from` == 4 and to == 5")
    assert rates.stages.moves[1, 1, 3, 3, 4] == pytest.approx(move.p.item())
    with pytest.raises(InputError, match="give --step 5"):
        read_rates(mortality=files[0], stages=files[1])


def test_the_health_example_has_the_disability_of_its_source():
    source = with_stages(example("usa-2003"), shared("data/stages/us_disability_transitions.csv"))
    fitted = example("usa-2003-health")
    np.testing.assert_allclose(fitted.stages.shares[:, :, :100], source.stages.shares[:, :, :100], atol=0.01)
