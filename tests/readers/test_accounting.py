"""Every part of a table is used or named, the table checks its own reading, and the advice in a refusal works."""

import numpy as np
import pandas as pd
import pytest
from readers import layouts
from readers.checks import assert_same, following, noted
from readers.layouts import AGES, deaths, fx, people, qx
from readers.random_layouts import true_values

from kin_inputs.errors import InputError
from kin_inputs.readers import read_rates
from kin_inputs.readers.notes import CHECK, is_weighty

PLAIN = pd.DataFrame({"age": AGES, "qx": qx(), "fx": fx()})
LIFE = PLAIN.assign(**{name: true_values(name, 2000, "female", np.arange(112)) for name in ("mx", "lx", "ex")})
COUNTS = pd.DataFrame({"age": AGES, "deaths": deaths(), "population": people(), "births": fx() * people()})
BY_SEX = layouts.one_year("qx", "fx")


def test_columns_and_sheets_that_no_input_uses_are_named(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as writer:
        PLAIN.assign(qx_upper=qx() * 1.1, source="survey").to_excel(writer, sheet_name="Rates", index=False)
        pd.DataFrame({"age": AGES, "height": 170}).to_excel(writer, sheet_name="Heights", index=False)
    rates = read_rates(mortality=path)
    assert "book.xlsx: these columns aren't used: qx_upper; source (always survey)." in rates.notes
    assert "book.xlsx: these sheets aren't used: Heights." in rates.notes
    assert not noted(read_rates(mortality=PLAIN), "aren't used")


def test_a_titles_unit_goes_to_the_column_that_it_is_about(save):
    def titled(title, table, **options):
        path = save(f'"{title}"\n{table.to_csv(index=False)}')
        return read_rates(mortality=path, population=path if "population" in table else None, **options)

    assert_same(titled("Births per 1,000 women", PLAIN.assign(fx=fx() * 1000)), read_rates(mortality=PLAIN), rtol=1e-12)
    assert noted(titled("Survivors per 100,000 born", PLAIN), "says per 100,000, but the values of qx are too small")
    thousands, expected = COUNTS.assign(population=people() / 1000), read_rates(mortality=COUNTS, population=COUNTS)
    assert_same(titled("Population (thousands), and deaths", thousands), expected, rtol=1e-12)
    with pytest.raises(InputError, match="not whether for deaths or population") as refusal:
        titled("Deaths and population (thousands)", thousands)
    rates = titled("Deaths and population (thousands)", thousands, **following(str(refusal.value), [0]))
    assert_same(rates, expected, rtol=1e-12)


def test_a_unit_in_a_label_that_isnt_otherwise_understood():
    table = pd.DataFrame({"age": AGES, "Series": "Residents (in thousands)", "Value": 2})
    assert (read_rates(mortality=PLAIN, population=table).population == 2000).all()


def test_a_life_table_that_agrees_with_itself_is_read():
    assert noted(read_rates(mortality=LIFE.assign(mx=LIFE.mx * 1000)), "agrees with its own ex")
    assert noted(read_rates(mortality=LIFE.assign(ex=LIFE.ex - 0.5)), "counted only whole years")
    assert noted(
        read_rates(mortality=LIFE.assign(ex=LIFE.ex + 0.4)), f"{CHECK}the mortality DataFrame: the life expectancy"
    )
    assert noted(read_rates(mortality=PLAIN.assign(tfr=fx().sum().round(1))), "TFR that its rates add up to agrees")


def with_total(table, **totals):
    return pd.concat([table.replace({"age": {110: "110+"}}), pd.DataFrame([{"age": "Total", **totals}])])


def test_totals_by_age_are_checked():
    sums = COUNTS.drop(columns="age").sum().to_dict()
    assert_same(read_rates(mortality=with_total(COUNTS, **sums)), read_rates(mortality=with_total(COUNTS)))
    for name in sums:
        for factor in (0.8, 1.2):
            with pytest.raises(InputError, match=f"its {name} by age add to .* but its total is"):
                read_rates(mortality=with_total(COUNTS, **sums | {name: sums[name] * factor}))
    with pytest.raises(InputError, match=r"adds to a TFR of 1\.9.*its total is 3"):
        read_rates(mortality=with_total(PLAIN, fx=3))


def matrix(values, first="age"):
    return pd.DataFrame({first: AGES, "2000": values})


# A table, words of its refusal, which of the options advised to follow, and the table that it should then equal.
REFUSALS = {
    "another ex": (LIFE.assign(ex=LIFE.ex + 3), "life expectancy of 7.*its ex says 7", None, PLAIN),
    "another lx": (LIFE.assign(lx=LIFE.lx**2 / 1e5), "alive at age .* but its lx says", None, PLAIN),
    "another mx": (LIFE.assign(mx=LIFE.mx * 2), "its mx is 2.* times", None, PLAIN),
    "another TFR": (PLAIN.assign(TFR=2.5), "its own is 2.5", None, PLAIN),
    "unknown ages": (PLAIN.rename(columns={"age": "wiek"}), "no column of ages", None, PLAIN),
    "unknown rates": (PLAIN.rename(columns={"qx": "risk"}), "has nothing for --mortality", None, PLAIN),
    "an unknown label": (PLAIN.replace({"age": {0: "babies"}}), "the age is 'babies'", [0], PLAIN),
    "a stray row": (pd.concat([PLAIN[:1].assign(age="mean"), PLAIN]), "the age is 'mean'", [1], PLAIN),
    "two of a kind": (PLAIN.assign(nqx=qx() / 2), "mean the same", [0], PLAIN),
    "per 100,000": (PLAIN.assign(qx=qx() * 1e5), "at most 1", [1], PLAIN),
    "per 10,000": (PLAIN.assign(fx=fx() * 1e4), "not plausible as a TFR", [1], PLAIN),
    "survivors": (PLAIN.drop(columns="qx").assign(px=LIFE.lx), "at most 1", None, PLAIN),
    "counts as fx": (COUNTS.rename(columns={"births": "fx"}), "not plausible as a TFR", [0], COUNTS),
    "counts as mx": (COUNTS.rename(columns={"deaths": "mx"}), "can't be", [0], COUNTS),
    "a suffix": (BY_SEX.rename(columns={"qx": "qx_m"}), "suggests males alone", None, BY_SEX),
    "regions": (pd.concat([PLAIN.assign(qx=0.5, Region="Coast"), PLAIN.assign(Region="Total")]), "Region", None, PLAIN),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_following_a_refusals_advice_gives_the_right_rates(save, case):
    table, words, which, right = REFUSALS[case]
    with pytest.raises(InputError, match=words) as refusal:
        read_rates(mortality=save(table))
    rates = read_rates(mortality=save(table), **following(str(refusal.value), which))
    assert_same(rates, read_rates(mortality=right), rtol=1e-9)


def test_rows_are_not_numbered_as_ages_beside_labels_that_werent_understood(save):
    for first, words in (("band", "--column 'age=band'"), ("", "--column 'age=table.csv:#1'")):
        path = save(matrix(fx(), first).assign(**{"2001": fx(), first: [f"b{age}" for age in AGES]}))
        with pytest.raises(InputError, match=f"no column of ages.*{words}"):
            read_rates(mortality=PLAIN, fertility=path)
    with pytest.raises(InputError, match="first row has births"):
        read_rates(mortality=PLAIN, fertility=save(pd.DataFrame({"2000": fx()[15:50], "2001": fx()[15:50]})))


def test_a_matrix_loses_no_year_and_survivors_dont_pass_for_survival(save):
    path = save(matrix(1 - qx()).assign(**{"2001 rev": 1 - qx(2001)}))
    with pytest.raises(InputError, match="isn't a readable year"):
        read_rates(mortality=path, fertility=fx())
    assert read_rates(mortality=path, fertility=fx(), column={"2001": "2001 rev"}).years == (2000, 2001)
    with pytest.raises(InputError, match="lx for survivors"):
        read_rates(mortality=save(matrix(LIFE.lx / 1e5)), fertility=fx())
    rates = read_rates(mortality=save(matrix(LIFE.lx / 1e5)), fertility=fx(), mortality_measure="lx")
    np.testing.assert_allclose(rates.survival[0, 0], 1 - qx())
    with pytest.raises(InputError, match="seems to be years lived"):
        read_rates(mortality=PLAIN.drop(columns="qx").assign(Lx=people()))


def test_neither_a_last_row_nor_a_column_of_ages_is_lost_quietly(save):
    with pytest.raises(InputError, match="line 112: the age is 'the rest'"):
        read_rates(mortality=save(PLAIN[["age", "qx"]].replace({"age": {110: "the rest"}})), fertility=fx())
    across = save("year,#REF!,20,25,30,35,40\n2000,20,90,110,80,30,5\n")
    assert noted(read_rates(mortality=PLAIN, fertility=across), f"{CHECK}table.csv: the column #REF!, beside its ages")


def test_any_column_can_be_given_any_role(save):
    expected = read_rates(mortality=BY_SEX)
    foreign = BY_SEX.assign(sex=BY_SEX.sex.map({"female": 2, "male": 1}), qx=BY_SEX.qx * 1000)
    path = save(foreign[["age", "sex", "qx", "fx"]].set_axis(["wiek", "płeć", "Value", "d"], axis=1).assign(px=0.5))
    roles = {"age": "WIEK", "sex": "#2", "female": "2", "male": "1", "qx per 1000": "table.csv:Value", "fx": "d"}
    assert_same(read_rates(mortality=path, column=roles), expected, rtol=1e-12)
    other = save(pd.DataFrame({"age": AGES, "Value": fx() * 2}), "other.csv")
    scoped = read_rates(mortality=path, fertility=other, column=roles | {"sex": "płeć"})
    np.testing.assert_allclose(scoped.fertility[0, 0], fx() * 2)
    for column, words in (({"agee": "age"}, "role 'agee', which is unknown"), ({"ex": "e"}, "none of the files has")):
        with pytest.raises(InputError, match=words):
            read_rates(mortality=PLAIN, column=column)


def test_several_values_of_one_column_add_up_counts_but_not_rates():
    parts = [(COUNTS * share).assign(age=AGES, race=race) for race, share in (("a", 0.3), ("b", 0.7))]
    parts[0]["deaths"], parts[1]["deaths"] = deaths() * 0.9, deaths() * 0.1
    table = pd.concat([*parts, COUNTS.assign(race="c", deaths=1)])
    rates = read_rates(mortality=table, population=table, where={"Race": ["a", "B"]})
    assert_same(rates, read_rates(mortality=COUNTS, population=COUNTS), rtol=1e-9)
    with pytest.raises(InputError, match=r"'z', which no file has\. Choose from: a; b; c"):
        read_rates(mortality=table, where={"race": ["a", "z"]})
    with pytest.raises(InputError, match="rates can't be added up"):
        read_rates(mortality=pd.concat(PLAIN.assign(race=race) for race in "xy"), where={"race": ["x", "y"]})


def test_notes_that_can_change_a_result_come_first():
    causes = layouts.tidy_causes().assign(year="1990-2011")
    rates = read_rates(mortality=layouts.tidy_rates().assign(note="a"), causes=causes)
    weighty = [is_weighty(note) for note in rates.notes]
    assert weighty == sorted(weighty, reverse=True) and weighty[0] and not weighty[-1]
    assert "pools the 22 years 1990 to 2011" in rates.notes[0]
