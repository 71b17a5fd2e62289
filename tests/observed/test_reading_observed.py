import math

import numpy as np
import pandas as pd
import pytest

from kin_inputs.errors import InputError
from kin_inputs.observations import Counted, Focals
from kinloss import read_observed

INF = math.inf


@pytest.fixture
def read(tmp_path):
    def from_text(text, encoding="utf-8", **options):
        path = tmp_path / "seen.csv"
        path.write_text(text, encoding=encoding)
        return read_observed(path, **options)

    return from_text


def test_means_and_prevalences_share_a_file(read):
    mean, share, two = read(
        "kin,measure,age_focal,year,sex_focal,cause,mean,prevalence,at_least,se,n\n"
        "siblings,living,40,2018,both,,1.9,,,0.02,\n"
        "mother,cumulative_deaths,0-17,2018,,heart,,0.01,,,900\n"
        "children,ever lost,45+,2018,Mothers,,,12%,2,1%,\n"
    ).each
    assert (mean.counted, mean.focals) == (Counted("siblings"), Focals((40, 40), "both", 2018))
    assert (mean.statistic, mean.values[0], mean.errors[0], mean.line) == ("mean", 1.9, 0.02, 2)
    assert share.counted == Counted("parents", "cumulative_deaths", "heart", "female")
    assert (share.focals.ages, share.focals.sex, share.bins, share.n) == ((0, 17), "", ((1, INF),), 900)
    assert two.counted == Counted("children", "cumulative_deaths", of_parents=True)
    assert (two.focals, two.bins) == (Focals((45, INF), "female", 2018), ((2, INF),))
    assert (two.values[0], two.errors[0]) == pytest.approx((0.12, 0.01))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (
            "kin,measure,age_focal,count_from,count_to,proportion\n"
            "cousins,living,30-34,4,,0.25\ncousins,living,30-34,0,0,0.125\ncousins,living,30-34,2,3,0.625\n"
            "Total,,90,6,3,1\n",
            "utf-8",
        ),
        (
            "Table 3. Cousins\n\nRelative;Measure;Age group;Count;Percent\n"
            "Cousins;Alive;30 to 34;0;12,5\n;;;2–3;62,5\n;;;4 or more;25\n\nSource: a made-up register\n",
            "utf-16",
        ),
        (
            'kin\tmeasure\tage\tcount\tn\ncousin\tliving\t"[30,35)"\t0\t1\n'
            'cousin\tliving\t"[30,35)"\t2-3\t5\ncousin\tliving\t"[30,35)"\t4+\t2\n',
            "utf-8-sig",
        ),
    ],
)
def test_a_distribution_however_it_is_written(read, text, encoding):
    (one,) = read(text, encoding).each
    assert (one.counted, one.focals.ages) == (Counted("cousins"), (30, 34))
    assert one.bins == ((0, 0), (1, 1), (2, 3), (4, INF))
    assert one.values == pytest.approx([0.125, 0, 0.625, 0.25])


def test_units_and_limits(read):
    text = (
        "kin,measure,age,race,percent,lower95,upper95\nparents,dead,0-17,all,3,2.02,3.98\nparents,dead,0-17,b,6,5,7\n"
    )
    with pytest.raises(InputError, match=r"lines 2 and 3: both observe the same thing.*--observed-where 'race=all'"):
        read(text)
    (one,) = read(text, where={"race": "all"}).each
    assert (one.values[0], one.errors[0]) == pytest.approx((0.03, 0.005), rel=1e-4)
    (one,) = read("kin,measure,age,mom45\nchildren,dead,45-49,414\n", column={"prevalence per 1000": "mom45"}).each
    assert one.values[0] == pytest.approx(0.414)


def test_respondents_are_weighted():
    frame = pd.DataFrame({"kin": "siblings", "measure": "living", "age": 40, "id": range(5)})
    frame = frame.assign(nsibs=[0, 2, 2, 3, None], weight=[1, 1, 2, 4, 9])
    found = read_observed(frame, column={"count": "nsibs"})
    shares, mean = found.each
    assert shares.values == pytest.approx([1 / 8, 0, 3 / 8, 4 / 8, 0])
    assert shares.n == pytest.approx(64 / 22)
    assert mean.values[0] == 2.25
    assert mean.errors[0] == pytest.approx(np.sqrt((2.25**2 + 0.25**2 + 0.5**2 + 3**2) * 4 / 3) / 8)
    assert "1 of 5 rows" in found.notes[0]
    assert found.notes[1].endswith("not used: id.")


def test_few_respondents_are_pooled_and_a_top_code_gives_no_mean(read):
    rows = [(41, "1"), (41, "3+"), (47, "0"), (52, "1")]
    found = read("kin,measure,age,count\n" + "".join(f"children,living,{age},{count}\n" for age, count in rows))
    forties, fifties, mean = found.each
    assert forties.focals == Focals((41, 47), shares=((41, 2), (47, 1)))
    assert forties.bins[-1] == (3, INF)
    assert forties.values == pytest.approx([1 / 3, 1 / 3, 0, 1 / 3])
    assert (fifties.statistic, mean.statistic, mean.focals.ages) == ("distribution", "mean", (52, 52))


def test_someone_born_in_a_year_is_aged_0_at_the_start_of_the_next(read):
    assert read("kin,measure,age,born,mean\nchildren,living,40,1950,2\n").each[0].focals.cohort == 1951


@pytest.mark.parametrize(
    ("columns", "rows", "message"),
    [
        ("mean", ["sibblings,living,40,2"], "line 2: Kin 'sibblings' is not known.*Did you mean 'siblings'"),
        ("mean", ["siblings,born,40,2"], "line 2: measure is 'born'"),
        ("mean", ["siblings,living,adult,2"], "line 2: age_focal is 'adult'"),
        ("mean", ["siblings,living,40,-2"], "line 2: mean is '-2'"),
        ("prevalence", ["parents,dead,40,31"], r"line 2: prevalence is '31'.*'prevalence \(%\)'"),
        ("sex,mean", ["children,living,40,2,2"], "line 2: sex_focal is '2'"),
        ("sex,focal,mean", ["children,living,40,male,mothers,2"], "line 2: sex_focal is 'male', but focal"),
        ("linked,mean", ["cousins,living,40,90,2"], "line 2: linked is '90'"),
        ("count", ["siblings,living,40,-9"], "line 2: count is '-9'"),
        ("count,share", ["siblings,living,40,0,0.2", "siblings,living,40,1,0.5"], "add up to 0.7"),
        ("count,share", ["siblings,living,40,0-1,0.5", "siblings,living,40,1+,0.5"], "line 3: the counts 1. overlap"),
        ("value", ["siblings,living,40,2"], "has no values.*--observed-column"),
        ("country,mean", ["siblings,living,40,A,2", "siblings,living,40,B,2"], "--observed-where country=NAME"),
    ],
)
def test_bad_input_is_named(read, columns, rows, message):
    with pytest.raises(InputError, match=f"seen.csv.*{message}"):
        read("\n".join([f"kin,measure,age_focal,{columns}", *rows]))
