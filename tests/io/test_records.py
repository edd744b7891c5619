"""Daily files as services publish them. The files are invented, and daily/expected.json has their
right readings."""

import gzip
import json
import shutil
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import rbfield as rb
from rbfield.cli import main

FOLDER = Path(__file__).parent / "daily"
CASES = json.loads((FOLDER / "expected.json").read_text())["cases"]
SITES = rb.read_sites(FOLDER / "slips/stations.csv")
CLEAN = pd.read_csv(FOLDER / "slips/clean.csv.gz", index_col=0, parse_dates=True)
SHORT = CLEAN.iloc[:800]
LONG = SHORT.stack().rename("rain").rename_axis(["date", "station"]).reset_index()


def packed(name):
    return FOLDER / name if (FOLDER / name).exists() else FOLDER / f"{name}.gz"


def with_notes(call, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = call(*arguments, **options)
    assert all(issubclass(each.category, rb.DataWarning | rb.FitWarning) for each in caught)
    return result, "\n".join(str(each.message) for each in caught)


def same(records, frame):
    found = records.to_frame()[list(frame.columns)]
    np.testing.assert_array_equal(found.index.to_numpy("M8[s]"), frame.index.to_numpy("M8[s]"))
    np.testing.assert_allclose(found, frame, 1e-12)


@pytest.mark.parametrize("name", CASES)
def test_a_services_file_is_read_rightly(name):
    case = CASES[name]
    flags = dict(zip(case["flags"][::2], case["flags"][1::2], strict=False))
    sites = case["sites"] and rb.read_sites(FOLDER / case["sites"], name_column=1)
    options = {"value_column": flags.get("--value-column"), "element": flags.get("--element")}
    records, _ = with_notes(rb.read_records, packed(case["data"]), sites, **options)
    frame = records.to_frame().dropna(axis=1, how="all")
    assert list(frame.columns) == list(case["right"]["stations"])
    for station, right in case["right"]["stations"].items():
        values = frame[station].dropna()
        assert (values.index[0], values.index[-1]) == tuple(
            map(pd.Timestamp, (right["first"], right["last"]))
        )
        assert (len(values), values.sum(), values.max()) == pytest.approx(
            (right["count"], right["sum"], right["max"])
        )
    assert records.units is None or case["right"]["units"].startswith(records.units)


@pytest.mark.parametrize(
    "name", [name for name in CASES if "fit" in CASES[name] and name != "wet_days_only"]
)
def test_the_commands_levels_are_those_of_an_independent_fit(name, tmp_path, capsys):
    case = CASES[name]
    flags = {"run_in_steps": ["--threshold", "0.95", "--run", "3D"]}
    command = ["fit", "--data", packed(case["data"]), *flags.get(name, case["flags"])]
    command += ["--sites", FOLDER / case["sites"]] if case["sites"] else []
    assert main([*map(str, command), "--periods", "2,100", "--levels", str(tmp_path / "l.nc")]) == 0
    right = [[each["level_2"], each["level_100"]] for each in case["fit"].values()]
    found = xr.load_dataset(tmp_path / "l.nc").return_level
    np.testing.assert_allclose(found.T, right, 0.012)
    assert name != "season_masked" or found.units == "mm day-1"
    assert "years observed" in capsys.readouterr().out


@pytest.mark.parametrize("name", [name for name in CASES if "or_says" in CASES[name]])
def test_the_command_names_what_is_in_doubt(name, tmp_path, capsys):
    case = CASES[name]
    command = [
        "fit",
        "--sites",
        FOLDER / case["sites"],
        "--data",
        packed(case["data"]),
        *case["flags"],
    ]
    assert main([*map(str, command), "--levels", str(tmp_path / "l.nc")]) == 0
    said = capsys.readouterr().err
    is_simply_right = name in ("eca_one_file", "camels_no_header", "whole_knots")
    assert is_simply_right or all(any(word in said for word in words) for words in case["or_says"])


@pytest.mark.parametrize("name", ["clean", "time_zone", "two_spellings", "unpadded_dates"])
def test_a_slip_changes_nothing(name):
    records, said = with_notes(rb.read_records, packed(f"slips/{name}.csv"), SITES)
    same(records, CLEAN)
    assert not said


def test_absent_days_may_be_declared_dry():
    case = CASES["wet_days_only"]
    records = rb.read_records(FOLDER / case["data"], absent_dry=True)
    fit = rb.fit_peaks(records, threshold=[each["threshold"] for each in case["fit"].values()])
    np.testing.assert_allclose(
        fit.return_level(100), [each["level_100"] for each in case["fit"].values()], 2e-3
    )


def test_the_other_slips_are_named():
    def read(name):
        return with_notes(rb.read_records, packed(f"slips/{name}.csv"), SITES)

    records, said = read("two_digit_years")
    assert "two digits" in said and records.times[0] == pd.Timestamp("2003-01-01")
    assert (np.diff(records.times) == np.timedelta64(1, "D")).all()
    records, _ = read("trace_as_T")
    assert records.to_frame().loc["1995-04-11", "Ashford"] == 0
    records, said = read("run_of_99.99")
    assert "99.99" in said and np.isnan(records.to_frame().loc["1995-04-11", "Ashford"])
    assert "4500 at site 'Ashford' on 1995-04-11" in read("stray_4500")[1]
    assert "4500" in with_notes(rb.fit_peaks, read("stray_4500")[0].to_frame(), quantile=0.98)[1]
    fit, said = with_notes(rb.fit_peaks, read("dry_station")[0], quantile=0.98)
    assert "left out" in said and "Ashwick" in said and fit.gev.loc.isna().tolist() == [0, 0, 0, 1]


SPELLINGS = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%Y%m%d", "%d %b %Y", "%B %d %Y", "%Y/%m/%d 09:00"]


@given(
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("|", "."), (";", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from([str, str.upper, str.lower]),
    st.sampled_from(SPELLINGS),
    st.sampled_from(["\n", "\r\n"]),
    st.booleans(),
    st.booleans(),
)
def test_a_table_saved_otherwise_reads_the_same(
    tmp_path_factory, marks, encoding, case, spelling, ending, long, newest_first
):
    table = LONG if long else SHORT.reset_index()
    options = {
        "sep": marks[0],
        "decimal": marks[1],
        "date_format": spelling,
        "lineterminator": ending,
    }
    text = table.iloc[:: -1 if newest_first else 1].to_csv(index=False, **options)
    path = tmp_path_factory.mktemp("table") / "rain.csv"
    path.write_bytes(case(f"Rain of the gauges{ending}{ending}{text}").encode(encoding))
    frame = rb.read_records(path, SITES).to_frame()
    np.testing.assert_allclose(frame, SHORT, 1e-12)
    assert (frame.index.date == SHORT.index.date).all()


def test_files_are_joined_from_a_folder_a_list_or_an_archive(tmp_path):
    (folder := tmp_path / "daily").mkdir()
    for name in SHORT:
        text = SHORT[name].rename("rain (mm)").to_csv()
        (folder / f"rain_{name.upper()}.csv.gz").write_bytes(gzip.compress(text.encode()))
    paths = sorted(folder.iterdir())
    (folder / "README.txt").write_text("Invented in 2020.\n")
    shutil.make_archive(tmp_path / "all", "zip", folder)
    for source in (folder, paths, tmp_path / "all.zip"):
        records, _ = with_notes(rb.read_records, source, SITES)
        same(records, SHORT)
        assert records.units == "mm"
    with zipfile.ZipFile(tmp_path / "years.zip", "w") as archive:
        for year, part in SHORT.groupby(SHORT.index.year):
            archive.writestr(f"{year}.csv", part.to_csv())
    same(rb.read_records(tmp_path / "years.zip", SITES), SHORT)


@pytest.mark.parametrize(
    "text",
    [
        SHORT[:400].to_csv() + SHORT[400:].to_csv(),
        "# " + SHORT.to_csv().replace(",", " ,  "),
        SHORT.add_suffix(" (mm)").to_csv(),
        SHORT.to_csv(sep=" ", date_format="%Y %m %d")
        .replace('"', "")
        .replace("date", "YEAR MO DA"),
        SHORT.to_csv().replace("\n", ",\n") + ",,,,,\n\nSource: invented\n",
        LONG.to_csv(header=False, index=False),
    ],
    ids=["two headers", "comment, padded", "units", "parts", "trailing", "no header"],
)
def test_a_layout(text, tmp_path):
    (tmp_path / "rain.csv").write_text(text)
    same(rb.read_records(tmp_path / "rain.csv", SITES), SHORT)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SHORT.to_csv().replace("1996-02-03,", "1996-02-30,"), "row 400.*not a date"),
        (SHORT.to_csv().replace("1996-02-03,", "1996-02-03,1,"), "row 400 has 6 fields"),
        (SHORT.to_csv() + "1999-01-01,1,2\n", "row 802 has 3 fields"),
        (SHORT.to_csv() + "1999-01-01,1,2,x,3\n", "row 802: Ashridge is 'x'"),
        (SHORT.to_csv() + "1995-01-01,1,2,3,4\n", "both"),
        (SHORT[:400].to_csv() + SHORT.iloc[400:, ::-1].to_csv(), "second header"),
        (LONG.assign(snow=LONG.rain).to_csv(index=False), "--value-column"),
        (pd.concat([LONG.assign(element=e) for e in "AB"]).to_csv(index=False), "--element"),
    ],
    ids=range(8),
)
def test_a_damaged_or_ambiguous_table_is_refused(text, cause, tmp_path):
    (tmp_path / "rain.csv").write_text(text)
    with pytest.raises(ValueError, match=cause):
        rb.read_records(tmp_path / "rain.csv", SITES)


@pytest.mark.parametrize(
    "order",
    [["date", "station", "rain"], ["station", "date", "rain"], ["date", "rain", "station"]],
    ids=",".join,
)
@pytest.mark.parametrize("row", [0, 900])
def test_a_name_that_runs_over_two_lines_makes_no_new_station(order, row, tmp_path):
    table = LONG[order].copy()
    table.loc[row, "station"] = "Upper\nValley"
    table.to_csv(tmp_path / "rain.csv", index=False)
    with pytest.raises(ValueError, match="quote"):
        rb.read_records(tmp_path / "rain.csv")


def test_the_export_of_cdo_brings_its_stations_and_its_flags(tmp_path):
    table = LONG.rename(columns={"station": "STATION", "date": "DATE", "rain": "PRCP"})
    table = table.assign(
        LATITUDE=40 + table.STATION.str.len() / 9, LONGITUDE=-105.5, PRCP_ATTRIBUTES=",,7,0700"
    )
    table.loc[9, ["PRCP", "PRCP_ATTRIBUTES"]] = 700, ",G,7,0700"
    table.to_csv(tmp_path / "cdo.csv", index=False)
    records, said = with_notes(rb.read_records, tmp_path / "cdo.csv", element="PRCP")
    assert "700 at Ashmere" in said and np.isnan(records.values).sum() == 1 and records.sites.lonlat


def test_an_unknown_flag_is_named_only_if_it_marks_the_largest(tmp_path):
    for marked, words in (
        (LONG.rain.nlargest(4).index, "'X' in the column 'code'"),
        (LONG.index[::50], ""),
    ):
        LONG.assign(code=np.where(LONG.index.isin(marked), "X", "ok")).to_csv(
            tmp_path / "a.csv", index=False
        )
        said = with_notes(rb.read_records, tmp_path / "a.csv", SITES)[1]
        assert words in said and bool(said) == bool(words)


def test_formulas_with_no_stored_value_are_named(tmp_path):
    SHORT.astype(object).mask(SHORT > 40, "=1+1").to_excel(tmp_path / "rain.xlsx")
    records, said = with_notes(rb.read_records, tmp_path / "rain.xlsx", SITES)
    assert "formula" in said
    same(records, SHORT.mask(SHORT > 40))


def stations_file(path, times, attributes, values, **own):
    coordinates = {"time": ("time", times, attributes), "station": list(SHORT.columns)}
    xr.Dataset({"pr": (("time", "station"), values, own)}, coordinates).to_netcdf(path)
    return path


def test_netcdf_times_and_valid_ranges(tmp_path):
    absolute = SHORT.index.strftime("%Y%m%d").astype(float)
    spoilt = SHORT.mask(SHORT > 40, 1234).to_numpy()
    path = stations_file(
        tmp_path / "a.nc", absolute, {"units": "day as %Y%m%d.%f"}, spoilt, valid_range=[0.0, 900.0]
    )
    same(rb.read_records(path, SITES), SHORT.mask(SHORT > 40))
    path = stations_file(
        tmp_path / "b.nc", np.arange(30), {"units": "years since 1990-07-01"}, spoilt[:30]
    )
    assert with_notes(rb.read_maxima, path, SITES)[0][1] == [str(1990 + i) for i in range(30)]
    days = {"units": "days since 2001-01-01", "calendar": "360_day"}
    records = rb.read_records(
        stations_file(tmp_path / "c.nc", np.arange(720), days, SHORT.values[:720]), SITES
    )
    assert (records.years_observed == 2).all() and len(rb.block_maxima(records).dropna()) == 2


def test_work_past_the_limits_is_refused_at_once(tmp_path):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(2**30 + 1)
    with pytest.raises(ValueError, match="at most 1 GB"):
        rb.read_records(tmp_path / "huge.csv")
    cube = xr.DataArray(
        SHORT.values.reshape(-1, 2, 2), {"time": SHORT.index.values, "y": [0, 1], "x": [0, 1]}
    )
    cube.to_netcdf(tmp_path / "cube.nc")
    with pytest.raises(rb.BudgetError, match="cube of 800 x 2 x 2"):
        rb.read_records(tmp_path / "cube.nc", budget=rb.Budget(memory=1e4))


def test_a_trend_keeps_its_sign_in_a_table_that_starts_with_the_newest_year(tmp_path):
    warming = pd.Series(np.linspace(0, 1, 40), range(1981, 2021))
    maxima = pd.DataFrame(
        np.random.default_rng(1).gumbel(30, 1, (40, 4)), warming.index, SHORT.columns
    )
    maxima = maxima.add(10 * warming, axis=0).rename_axis("year")[::-1]
    maxima.to_csv(tmp_path / "m.csv")
    tables = [with_notes(rb.read_maxima, tmp_path / "m.csv", SITES)[0][0], maxima]
    for data in (*tables, with_notes(rb.read_records, tmp_path / "m.csv", SITES)[0]):
        fit, _ = with_notes(rb.fit_gev, data, loc="w", yearly={"w": warming})
        assert np.abs(fit.params["loc:w"] - 10).max() < 2
    in_the_rows_order = rb.fit_gev(maxima, loc="w", yearly={"w": warming.values[::-1]})
    np.testing.assert_allclose(in_the_rows_order.params["loc:w"], fit.params["loc:w"], 1e-6)


@pytest.mark.parametrize("spelling", ["%Y-%m", "%Y-%m-%d", "%d/%m/%Y"])
def test_monthly_maxima_do_not_pass_as_years(spelling, tmp_path):
    monthly = CLEAN.resample("MS").max()
    monthly.to_csv(tmp_path / "m.csv", date_format=spelling)
    with pytest.raises(ValueError, match="several times a year"):
        rb.read_maxima(tmp_path / "m.csv", SITES)
    for data in (monthly, rb.read_records(tmp_path / "m.csv", SITES)):
        assert "many rows a year" in with_notes(rb.fit_gev, data)[1]


def test_a_bad_cell_in_the_first_row_is_named(tmp_path):
    rows = [f"2001-01-{day:02},{day / 7:.2f},{day / 9:.2f}" for day in range(2, 30)]
    (tmp_path / "rain.csv").write_text("\n".join(["date,a,b", "2001-01-01,#DIV/0!,1", *rows]))
    with pytest.raises(ValueError, match="row 2: a is '#DIV/0!'"):
        rb.read_records(tmp_path / "rain.csv")
