"""Reading tables of separation and formation."""

import numpy as np
import pandas as pd
import pytest
from cases import random_rates

from kin_inputs.errors import InputError
from kin_inputs.readers.unions import read_union_rates


def read(tmp_path, text, event):
    (tmp_path / "unions.csv").write_text(text)
    return read_union_rates(tmp_path / "unions.csv", event)


@pytest.mark.parametrize(
    "text",
    [
        "age,formation\n2-3,0.1\n4-5,0.25\n",
        "age,formation\n4,0.25\n2,0.1\n",
        "Unions\n\nAge;Formation\n2;0,1\n3;0,1\n4;0,25\n5;0,25\n",
        "age,formation (%),separation\n2-3,10,0.5\n4-5,25,0.5\n",
        "age,formation per 1000\n2-3,100\n4-5,250\n",
        '"","age","formation"\n"1","2-3",10%\n"2","4-5",25%\n',
    ],
)
def test_chances_are_zero_outside_the_groups(tmp_path, text):
    table = read(tmp_path, text, "formation")
    np.testing.assert_allclose(table.array(random_rates(1, ages=8), 1), [[0, 0, 0.1, 0.1, 0.25, 0.25, 0, 0]])
    assert table.outline == "given by age, and 0 at ages below 2 and from 6"


def test_a_year_holds_until_the_next_that_is_given(tmp_path):
    table = read(tmp_path, "year,duration,separation\n2001,0,0.1\n2001,1+,0.2\n2003,0,0.3\n2003,1+,0.4\n", "separation")
    assert table.by == "duration"
    assert table.array(random_rates(1, years=2), 5)[:, [0, 11]].tolist() == [[0.1, 0.2]] * 3 + [[0.3, 0.4]] * 2
    assert read_union_rates(table.columns, "separation") == table
    by_year = read_union_rates(pd.DataFrame({"year": [2000, 2001], "separation": [0.1, 0.2]}), "separation")
    assert by_year.array(random_rates(1, years=2), 2)[:, 7].tolist() == [0.1, 0.2]


@pytest.mark.parametrize(
    ("text", "event", "message"),
    [
        ("age,formation\n20,1.5\n", "formation", "line 2: formation is '1.5'"),
        ("age,formation\n20,0.1\n21,\n", "formation", "line 3: formation is ''"),
        ("age,formation\n20,0.1\n21,0.1\n23,0.1\n", "formation", "no row for age 22"),
        ("age,formation\n20-24,0.1\n23-29,0.1\n", "formation", "age 23 is in two rows"),
        ("age,formation\n20,0.1\n20,0.2\n", "formation", "line 3: this age has a row already"),
        ("age,formation\n20,0.1\nold,0.2\n21,0.1\n", "formation", "line 3: the age is 'old'"),
        ("age,sex,formation\n20,male,0.1\n", "formation", "the column 'sex' can't be used"),
        ("duration,formation\n20,0.1\n", "formation", "needs the columns age and formation"),
        ("age,formation\n20,0.1\n", "separation", "needs the columns separation"),
        ("age,duration,separation\n20,1,0.1\n", "separation", "not both"),
        ("year,age,separation\n1990,20,0.1\n1990,21,0.1\n1991,20,0.1\n", "separation", "1991 has no row for age 21"),
        ("a,b\nc,d\n", "separation", "names its columns: separation, and age or duration"),
    ],
)
def test_bad_tables_are_refused(tmp_path, text, event, message):
    with pytest.raises(InputError, match=f"unions.csv.*{message}"):
        read(tmp_path, text, event)
