"""Every kind of result answers the same things, and comes back from its folder."""

import io

import pandas as pd
import pytest
from cases import random_rates
from studies import FEW_KIN, invoke, numbers, write_rates

import kinloss
from kinloss.checkpoints import Checkpoints
from kinloss.saving import KINDS

RATES = random_rates(1, years=3, population=True)
DRAWS = [kinloss.scale_cause(RATES, "all", factor) for factor in (0.9, 1.1)]
ASKED = {"period": [2001, 2002], **FEW_KIN}
MAKERS = {
    "Projection": lambda **how: kinloss.project(RATES, **ASKED, **how),
    "Exact": lambda **how: kinloss.distribution(RATES, **ASKED, **how),
    "Simulation": lambda **how: kinloss.simulate(RATES, families=200, **ASKED, **how),
    "Bereavement": lambda **how: kinloss.bereaved(
        RATES, kin="mother", by_cause=True, counterfactual=DRAWS[0], draws=DRAWS, families=480, **how
    ),
    "Orphanhood": lambda **how: kinloss.bereavement.orphanhood(RATES, under=3, draws=DRAWS, families=480, **how),
    "ChildLoss": lambda **how: kinloss.bereavement.child_loss(RATES, cohort=2000, draws=DRAWS, families=200, **how),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", MAKERS)
def test_a_result_is_saved_reported_loaded_and_drawn(tmp_path, kind):
    result = MAKERS[kind]()
    folder = kinloss.save(result, tmp_path / "first")
    assert {path.name for path in folder.glob("*.csv")} == set(result.tables)
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert result.verdict.headline in page and result.overview()[0].title in page and 'class="chart"' in page
    loaded = kinloss.load(folder)
    assert type(loaded) is type(result) and loaded.record["result"] == kind and kind in KINDS
    assert loaded.verdict == result.verdict and loaded.record["verdict"] == result.verdict.outcome
    assert numbers(kinloss.save(loaded, tmp_path / "second")) == numbers(folder)
    assert all(
        any(ax.has_data() for ax in one.axes) or name == "kinship_diagram" for name, one in loaded.figures().items()
    )


@pytest.mark.slow
@pytest.mark.parametrize("kind", MAKERS)
def test_any_work_resumes(tmp_path, kind):
    class Idle:
        def __call__(self, job, parts):
            assert not parts
            return []

        def map(self, key, function, tasks, here):
            assert not tasks
            return iter([])

    MAKERS[kind](runner=Checkpoints(tmp_path, every=0))
    resumed, straight = MAKERS[kind](runner=Checkpoints(tmp_path, Idle())).tables, MAKERS[kind]().tables
    for name, table in straight.items():
        pd.testing.assert_frame_equal(resumed[name], table, check_exact=True)


def test_bereaved_shows_the_causes_and_age_groups_asked_for(tmp_path):
    files = write_rates(tmp_path, "north", 1)
    words = ["--kin", "mother", "--by-cause", "--age-groups", "0-4", "--families", 0, "--out", tmp_path / "out"]
    rows = [line.split() for line in invoke("bereaved", *files, *words).output.splitlines()]
    expected = kinloss.load(tmp_path / "out").totals().query("cause == 'b' and age_group == '0-4'").people.iloc[0]
    assert ["Mother", "b", "0-4", f"{expected:,.0f}"] in [row[:4] for row in rows]


def test_the_figure_of_one_kin_type_is_not_clipped():
    figure = MAKERS["Bereavement"]().plot()
    figure.savefig(io.BytesIO(), dpi=figure.dpi)
    drawn, page = figure.get_tightbbox(), figure.bbox_inches
    assert drawn.x0 >= 0 and drawn.x1 <= page.x1
