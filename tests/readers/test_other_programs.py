"""The files of R, Stata, Parquet, old Excel and SOCSIM."""

import bz2
import gzip
import lzma
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import rdata
import xlwt
from cases import shared
from readers import layouts
from readers.checks import assert_same, noted

from kin_inputs import limits
from kin_inputs.errors import InputError
from kin_inputs.indicators import life_expectancy, total_fertility
from kin_inputs.readers import read_mortality, read_rates

TABLE = layouts.tidy_rates()
TRUE = read_rates(mortality=TABLE)
R_SCRIPT = """
rates <- read.csv("rates.csv", stringsAsFactors = TRUE)
qx <- tapply(rates$qx, rates[c("age", "year", "sex")], sum)
women <- rates[rates$sex == "female", ]
px <- matrix(1 - women$qx, ncol = 2, dimnames = list(0:110, 2000:2001))
asfr <- matrix(women$fx, ncol = 2, dimnames = list(0:110, 2000:2001))[16:50, ]
helper <- function(x) x
save(px, helper, asfr, file = "several.RData")
save(qx, file = "array.rda", compress = "bzip2")
saveRDS(t(px), "years_down.rds", ascii = TRUE)
saveRDS(list(px = px, fx = asfr, source = "made up"), "list.rds", version = 2)
saveRDS(list(Dx = (1 - px) * 50, Ex = (1 + px) * 25, ages = 0:110, years = 2000:2001), "counts.rds")
saveRDS(asfr[, 1], "named.rds", compress = "xz")
saveRDS(unname(px[, 1]), "bare.rds", compress = FALSE)
saveRDS(data.frame(fx = women$fx[1:111])[16:50, , drop = FALSE], "rows.rds")
class(rates) <- c("tbl_df", "tbl", "data.frame")
saveRDS(rates, "factors.rds")
rates$sex <- structure(as.numeric(rates$sex), labels = c(female = 1, male = 2), class = "haven_labelled")
rates$year <- as.Date(paste0(rates$year, "-07-01"))
saveRDS(rates, "labelled.rds")
"""


@pytest.fixture(scope="module")
def from_r(tmp_path_factory):
    if not shutil.which("Rscript"):
        pytest.skip("R is absent")
    folder = tmp_path_factory.mktemp("r")
    TABLE.to_csv(folder / "rates.csv", index=False)
    (folder / "save.R").write_text(R_SCRIPT)
    subprocess.run(["Rscript", "--vanilla", "save.R"], cwd=folder, check=True)
    return folder


def assert_womens(rates, years=slice(None)):
    np.testing.assert_allclose(rates.survival, TRUE.survival[years, :1], rtol=1e-14)
    np.testing.assert_allclose(rates.fertility, TRUE.fertility[years, :1], rtol=1e-14)


@pytest.mark.parametrize("packing", ["gzip", "bzip2", "xz", None])
def test_a_data_frame_in_rs_formats(tmp_path, packing):
    frame = TABLE.astype({"sex": object})
    rdata.write_rds(tmp_path / "a.rds", frame, compression=packing)
    rdata.write_rda(tmp_path / "misnamed.csv", {"rates": frame}, compression=packing)
    for name in ("a.rds", "misnamed.csv"):
        assert_same(read_rates(mortality=tmp_path / name), TRUE)


@pytest.mark.parametrize("name", ["factors.rds", "labelled.rds"])
def test_rs_factors_labels_and_dates(from_r, name):
    assert_same(read_rates(mortality=from_r / name), TRUE, rtol=1e-14)


def test_rs_arrays_keep_their_dimnames(from_r):
    np.testing.assert_allclose(read_mortality(from_r / "array.rda").px, TRUE.survival, rtol=1e-14)
    np.testing.assert_allclose(read_mortality(from_r / "years_down.rds").px, TRUE.survival[:, :1], rtol=1e-14)
    assert_womens(listed := read_rates(mortality=from_r / "list.rds"))
    counted = read_mortality(from_r / "counts.rds").px
    np.testing.assert_allclose(counted[..., 1:100], TRUE.survival[:, :1, 1:100], rtol=1e-12)
    assert noted(listed, "left out (source)")
    assert_womens(read_rates(mortality=from_r / "bare.rds", fertility=from_r / "named.rds"), slice(1))
    with pytest.raises(InputError, match="may be ages or the numbers of rows"):
        read_rates(mortality=from_r / "bare.rds", fertility=from_r / "rows.rds")


def test_one_of_several_objects_is_named_after_the_file(from_r):
    with pytest.raises(InputError, match=r"several objects: px, asfr\. .* several\.RData::px"):
        read_rates(mortality=from_r / "several.RData")
    assert_womens(read_rates(mortality=from_r / "several.RData::px", fertility=from_r / "several.RData::asfr"))
    with pytest.raises(InputError, match=r"no table named helper.*px, asfr"):
        read_mortality(from_r / "several.RData::helper")


@pytest.mark.parametrize("version", [114, 118])
def test_statas_labels_and_single_precision(tmp_path, version):
    frame = TABLE.assign(sex=TABLE.sex.map({"male": 1, "female": 2}), qx=TABLE.qx.astype("float32"))
    frame = frame.assign(fx=frame.fx * 10_000, year=frame.year.astype("float32")).rename(columns={"age": "v1"})
    labels = {"value_labels": {"sex": {1: "Men", 2: "Women"}}, "variable_labels": {"v1": "Age", "fx": "per 10,000"}}
    frame.to_stata(path := tmp_path / "rates.dta", write_index=False, version=version, **labels)
    assert_same(read_rates(mortality=path), TRUE, rtol=1e-14)


def test_parquet_with_its_index_and_one_country_of_two(tmp_path):
    both = pd.concat([TABLE.assign(country="Utopia"), TABLE.assign(country="Erewhon", qx=TABLE.qx / 2)])
    both.set_index(["age", "sex"]).to_parquet(path := tmp_path / "rates.parquet")
    assert_same(read_rates(mortality=path, country="Utopia"), TRUE)
    pd.DataFrame({str(year): layouts.fx(year) for year in layouts.YEARS}).loc[15:49].to_parquet(path)
    assert_womens(read_rates(mortality=TABLE, fertility=path, sexes="one"))


def test_a_missing_label_is_not_taken_from_the_row_above(tmp_path):
    TABLE.assign(sex=TABLE.sex.where(TABLE.age == 0)).to_parquet(path := tmp_path / "rates.parquet")
    with pytest.raises(InputError, match="line 2: the sex is 'NA'"):
        read_rates(mortality=path)


def test_a_missing_library_is_named(tmp_path, monkeypatch):
    TABLE.to_parquet(path := tmp_path / "rates.parquet")
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(InputError, match=r"pip install \"kinloss\[parquet\]\""):
        read_rates(mortality=path)


def save_xls(path):
    book = xlwt.Workbook()
    for year, frame in TABLE.groupby("year"):
        sheet, frame = book.add_sheet(str(year)), frame.drop(columns="year")
        for row, cells in enumerate([["Utopia"], list(frame), *frame.to_numpy().tolist()]):
            for column, cell in enumerate(cells):
                sheet.write(row, column, cell)
    book.save(path)


def test_an_old_workbook_and_one_of_its_sheets(tmp_path):
    save_xls(tmp_path / "rates.xls")
    assert_same(read_rates(mortality=tmp_path / "rates.xls"), TRUE)
    assert read_rates(mortality=tmp_path / "rates.xls::2001").years == (2001,)
    with pytest.raises(InputError, match="write one of: 2000, 2001"):
        read_rates(mortality=tmp_path / "rates.xls::1999")


WRITERS = {
    "rds": lambda path: rdata.write_rds(path, TABLE.astype({"sex": object}), compression=None),
    "xz.rds": lambda path: rdata.write_rds(path, TABLE.astype({"sex": object}), compression="xz"),
    "dta": TABLE.to_stata,
    "parquet": TABLE.to_parquet,
    "xls": save_xls,
}


@pytest.mark.parametrize("kind", WRITERS)
def test_a_file_that_was_cut_short_or_is_too_large_is_refused(tmp_path, monkeypatch, kind):
    WRITERS[kind](path := tmp_path / f"rates.{kind}")
    whole = path.read_bytes()
    path.write_bytes(whole[: len(whole) * 2 // 3])
    with pytest.raises(InputError, match=r"damaged|can't be read"):
        read_rates(mortality=path)
    path.write_bytes(whole)
    monkeypatch.setattr(limits, "MAX_WORKBOOK_BYTES", 1000)
    with pytest.raises(InputError, match="which is the limit"):
        read_rates(mortality=path)


@pytest.mark.parametrize("packing", [gzip, bz2, lzma])
def test_text_in_any_of_rs_compressions(save, packing):
    assert_same(read_rates(mortality=save(packing.compress(TABLE.to_csv(index=False).encode()))), TRUE)


def test_a_labelled_array_keeps_its_labels():
    fertility = TABLE.set_index(["sex", "age", "year"]).fx.to_xarray().sel(age=slice(15, 49))
    assert_same(read_rates(mortality=TABLE, fertility=fertility), TRUE)


@pytest.mark.parametrize("name", ["px_gz.rds", "px_xz.rds", "px_bz2.rda", "lifetable.dta"])
def test_the_shared_life_table_in_each_format(name):
    expected = 1 - pd.read_csv(shared("faults/readers/mort.csv")).qx
    np.testing.assert_allclose(read_mortality(shared(f"faults/readers/{name}")).px[0], expected, atol=1e-12)


def block(heading, yearly):
    monthly = yearly / 12 if heading.startswith("birth") else 1 - (1 - yearly) ** (1 / 12)
    return f"* Utopia\n{heading}\n" + "".join(f"{age + 1} 0 {rate!r}\n" for age, rate in enumerate(monthly.tolist()))


DEATHS = block("death 1 F single", layouts.qx()) + block("death 1 M single", layouts.qx(sex="male"))
BIRTHS = block("birth 1 F single 0", layouts.fx()) + block("birth 1 F married 0", layouts.fx())


def test_socsims_monthly_rates_become_yearly(save):
    rates = read_rates(mortality=save(DEATHS + block("marriage 1 F single", layouts.fx()) + BIRTHS, "rates"))
    np.testing.assert_allclose(rates.survival, TRUE.survival[:1], rtol=1e-12)
    np.testing.assert_allclose(rates.fertility[0, 0], layouts.fx(), rtol=1e-12)
    assert noted(rates, "lines for marriage aren't used")
    assert not noted(rates, "one block")


def test_socsims_ages_are_upper_bounds_in_years_and_months(save):
    deaths = "death 1 F single\n0 1 .04\n0 12 .005\n1 6 .002\n0 1200 .001\n"
    births = "".join(f"birth 1 F {status} 0\n20 0 0\n30 6 .02\n200 0 0\n" for status in ("single", "married"))
    rates = read_rates(mortality=save(deaths + births))
    expected = [0.96 * 0.995**11, (0.998 * 0.999) ** 6, *[0.999**12] * 97, 0]
    np.testing.assert_allclose(rates.survival[0, 0], expected)
    np.testing.assert_allclose(rates.fertility[0, 0, 19:32], [0, *[0.24] * 10, 0.12, 0])


@pytest.mark.parametrize(
    ("births", "kind"),
    [
        (block("birth 1 F married 0", 2 * layouts.fx()), "marital status"),  # the single then have no births
        (BIRTHS + block("birth 1 F married 2", 2 * layouts.fx()), "marital status and parity"),
        (
            BIRTHS + "".join(block(f"birth 2 F {s} 0", 2 * layouts.fx()) for s in ("single", "married")),
            "group and marital status",
        ),
    ],
    ids=["married", "parity", "group"],
)
def test_socsim_rates_that_differ_need_a_choice(save, births, kind):
    files = {"mortality": save(DEATHS, "mort"), "fertility": save(births, "fert")}
    with pytest.raises(InputError, match=f"birth rates differ by {kind},") as error:
        read_rates(**files)
    rates = read_rates(**files, where=dict(re.findall(r"--where (\w+)=(\w+)", str(error.value))))
    np.testing.assert_allclose(rates.survival, TRUE.survival[:1], rtol=1e-12)
    np.testing.assert_allclose(rates.fertility[0, 0], 2 * layouts.fx(), rtol=1e-12)
    assert noted(rates, "Check fert: everyone is given the rates of one block")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("death 1 F single\n1 0 1.5\n", "line 2: 1.5 can't be"),
        ("death 1 F single\n5 0 .1\n1 0 .1\n", "line 3: a block's ages must rise"),
        ("death 1 F single\n1 .1\n", "line 2: a line of rates needs three"),
        ("death 1 F single\n1 0 .1\ndeath 1 F single\n", "line 3: .* comes twice"),
        ("1 0 .1\ndeath 1 F single\n", "line 1: these rates come before"),
        ("death 1 F single\n", "is empty"),
        ("birth 1 M single 0\n", "line 1: .* can't be read"),
        ("divorce 1 F married\n1 0 .1\n", "without death or birth rates"),
    ],
)
def test_bad_socsim_files(save, text, message):
    with pytest.raises(InputError, match=message):
        read_mortality(save(text))


def test_socsims_rates_for_the_us_in_2000():
    rates = read_rates(mortality=shared("faults/readers/socsim_mort"), fertility=shared("faults/readers/socsim_fert"))
    tables = [pd.read_csv(shared(f"data/hmd/USA/{sex}ltper_1x1.txt"), sep=r"\s+", skiprows=2) for sex in "fm"]
    np.testing.assert_allclose(
        life_expectancy(rates)[0], [t.query("Year == 2000").ex.iloc[0] for t in tables], atol=0.01
    )
    asfr = pd.read_csv(shared("data/hfd/USAasfrRR.txt"), sep=r"\s+", skiprows=2).query("Year == 2000").ASFR
    assert total_fertility(rates)[0, 0] == pytest.approx(asfr.sum(), abs=0.001)
