"""The two papers' scripts, on the published data."""

import runpy
import sys

import pandas as pd
import pytest
from cases import ROOT, shared
from matplotlib.figure import Figure


def run(script, folder, monkeypatch, **files):
    """The script's numbers and the names of its figures, which are built but not rendered."""
    figures = []
    flags = [word for name, path in files.items() for word in (f"--{name}", str(shared(f"data/{path}")))]
    monkeypatch.setattr(sys, "argv", [script, *flags, "--out", str(folder)])
    monkeypatch.setattr(Figure, "savefig", lambda figure, path, **_: figures.append(path.stem))
    runpy.run_path(str(ROOT / "scripts" / "papers" / script), run_name="__main__")
    return pd.read_csv(folder / "numbers.csv", index_col="quantity"), figures


@pytest.mark.slow
def test_japan_gives_the_2019_papers_table(tmp_path, monkeypatch):
    files = {"mortality": "hmd/JPN/Mx_1x1.txt", "fertility": "hfd/JPNasfrRR.txt"}
    numbers, figures = run("caswell_2019.py", tmp_path, monkeypatch, **files)
    assert figures == [f"caswell-2019-{number:02}" for number in range(2, 12)]
    for name, digits in (("e0", 0), ("tfr", 1), ("r0", 1)):
        for row in numbers.loc[[f"{name}, 1947", f"{name}, 2014"]].itertuples():
            assert round(row.kinloss, digits) == float(row.paper)
    assert round(numbers.kinloss["Grandmothers alive at 30, 2014 over 1947"]) == 4


@pytest.mark.slow
def test_all_us_women_lose_more_kin_than_the_2023_papers(tmp_path, monkeypatch):
    files = {"mortality": "hmd/USA/Mx_1x1.txt", "fertility": "hfd/USAasfrRR.txt"}
    numbers, figures = run("caswell_2023.py", tmp_path, monkeypatch, **files, causes="wonder/cod113-gender-5yr.txt")
    assert figures == [f"caswell-2023-{number:02}" for number in range(2, 8)]
    for kin, lost in {"children": 0.48, "siblings": 1.8, "parents": 2, "aunts_uncles": 3.95}.items():
        assert numbers.kinloss[f"Deaths by age 100: {kin}"] == pytest.approx(lost, abs=0.005)
