import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from kinloss.storage.csv_files import read_csv, write_csv
from kinloss.storage.numerals import GAP, numerals


def assert_as_python_writes(values):
    written = [row.tobytes().replace(GAP, b"").decode() for row in numerals(np.array(values))]
    assert written == [f"{value + 0.0:.12g}" for value in values]


@given(st.lists(st.floats(), min_size=1))
def test_any_numbers_are_written_as_python_writes_them(values):
    assert_as_python_writes(values)


def test_so_are_ties_round_numbers_and_their_neighbours():
    rng = np.random.default_rng(1)
    powers = rng.integers(-25, 5, 5000)
    ties = [float(f"{n}5e{power}") for n, power in zip(rng.integers(10**11, 10**12, 5000), powers, strict=True)]
    short = rng.integers(-2000, 2000, 5000) * 10.0 ** (powers + 10)
    edges = np.outer([1, 0.9999999999995, 0.99999999999949], 10.0 ** np.arange(-20, 20)).ravel()
    values = np.r_[ties, short, edges, rng.normal(size=20_000) * 10.0 ** rng.integers(-8, 15, 20_000)]
    assert_as_python_writes(np.r_[values, np.nextafter(values, 0), np.nextafter(values, np.inf)].tolist())


def test_a_long_table_comes_back_with_its_gaps_and_its_text(tmp_path):
    rng = np.random.default_rng(2)
    value = np.where(rng.random(120_000) < 0.1, np.nan, rng.lognormal(0, 5, 120_000))
    table = pd.DataFrame({"cause": np.resize(["ÿ", 'a,"b"', "心疾患"], len(value)), "value": value, "none": np.nan})
    write_csv(table, tmp_path / "long.csv", digits=12)
    pd.testing.assert_frame_equal(read_csv(tmp_path / "long.csv", ["cause"]), table, rtol=1e-11, atol=1e-15)
