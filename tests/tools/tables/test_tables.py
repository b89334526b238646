"""Tables as people save them read alike, and those that cannot be read are named."""

import csv
import gzip

import pandas as pd
import pytest

from ampt._tools.tables import _table


def text(frame, **options):
    return frame.to_csv(index=False, **options)


def dated(spelling):
    return lambda frame: frame.assign(start=pd.to_datetime(frame.start).dt.strftime(spelling))


def with_cell(frame, column, value, row=3):
    frame = frame.astype({column: object})
    frame.loc[row, column] = value
    return frame


def below_header(frame, line):
    return text(frame).replace("\n", f"\n{line}\n", 1)


SAME = {
    "semicolons and decimal commas": lambda f: text(f, sep=";", decimal=","),
    "quoted decimal commas": lambda f: text(f, decimal=","),
    "three decimals": lambda f: text(f, sep=";", decimal=",", float_format="%.3f"),
    "tabs": lambda f: text(f, sep="\t"),
    "aligned with blanks": lambda f: f.to_string(index=False),
    "numpy.savetxt": lambda f: "# " + text(f, sep=" "),
    "padded": lambda f: text(f).replace(",", " , "),
    "all quoted": lambda f: text(f, quoting=csv.QUOTE_ALL),
    "byte-order mark, CRLF": lambda f: text(f, lineterminator="\r\n").encode("utf-8-sig"),
    "CR": lambda f: text(f, lineterminator="\r").encode(),
    "UTF-16": lambda f: text(f, sep="\t").encode("utf-16"),
    "UTF-16 without a mark": lambda f: text(f).encode("utf-16-be"),
    "code page": lambda f: ("Température à 2 m\n" + text(f)).encode("cp1252"),
    "gzip": lambda f: gzip.compress(text(f).encode()),
    "other case": lambda f: f.rename(columns=lambda name: name.replace("_", " ").title()),
    "other names": lambda f: f.rename(columns={"observation": "Obs (K)", "lead_hours": "lead [h]"}),
    "other order": lambda f: f[f.columns[::-1]],
    "more columns": lambda f: f.assign(date="x", remark='5", "wet"\nand cold').to_csv(),
    "empty rows": lambda f: text(f).replace("\n1002", "\n\n,,,\n  \n1002") + "\n\n",
    "title": lambda f: "T2m; observation and member_0 to 4, kelvin\n\nsep=,\n" + text(f),
    "units": lambda f: below_header(f, ",UTC,h,K,K,K,K,K,K"),
    "rule": lambda f: below_header(f, ",".join(["---"] * 9)),
    "comment": lambda f: below_header(f, "# checked on 3 May, twice"),
    "two files joined": lambda f: text(f[:20]) + text(f[20:]),
    "separators at line ends": lambda f: text(f).replace("\n", ",\n").replace(",\n", "\n", 1),
    "no last line end": lambda f: text(f).rstrip(),
    "Fortran exponents": lambda f: text(f, float_format="%.4E").replace("E+", "D+"),
    "17 digits": lambda f: text(f, float_format="%.17g"),
    **{
        spelling: dated(spelling)
        for spelling in (
            "%Y%m%d%H",
            "%Y%m%d%H%M%S",
            "%Y-%m-%d_%H:%M:%S",
            "%Y-%m-%d %HZ",
            "%Y-%m-%dT%H:%M:%S.000Z",
            "%Y/%m/%d %H:%M UTC",
            "%d.%m.%Y %H:%M",
            "%d/%m/%Y %H:%M",
            "%m/%d/%y %I:%M %p",
            "%d %b %Y %H:%M",
        )
    },
    "offsets": lambda f: f.assign(
        start=f.start.str[:12] + f.start.str[12].map({"0": "4", "2": "6"}) + ":00+04:00"
    ),
    "spreadsheet days": lambda f: f.assign(
        start=(pd.to_datetime(f.start) - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
    ),
    "Unix seconds": lambda f: f.assign(start=pd.to_datetime(f.start).map(pd.Timestamp.timestamp)),
    "stations with zeros": lambda f: f.assign(station="0" + f.station.astype(str)),
}


@pytest.mark.parametrize("save", SAME.values(), ids=SAME)
def test_same_cases_however_saved(verify, ensemble, save):
    frame = ensemble()
    results = verify(save(frame), "--baseline", frame).json
    assert results["comparison"]["common_cases"] == len(frame)
    assert {key: results[key] for key in results["baseline"]} == results["baseline"]


@pytest.mark.parametrize("gap", ["", "NA", "NaN", "nan", " n/a ", "#N/A", "-99", "-9999", "-99.00"])
@pytest.mark.parametrize("options", [{}, {"sep": ";", "decimal": ","}])
def test_missing_values_are_left_out_and_counted(verify, ensemble, gap, options):
    frame = ensemble()
    gappy = frame.copy()
    for row, column in ((0, "observation"), (5, "member_1"), (5, "member_4"), (9, "lead_hours")):
        gappy.loc[row, column] = None
    results = verify(
        text(gappy, na_rep=gap.replace(".", options.get("decimal", ".")), **options)
    ).json
    assert results["all"] == verify(frame.drop([0, 5, 9])).json["all"]
    counts = {"cases": 3, "observations": 1, "member_values": 2, "labels": 1}
    assert results["missing"] == counts | {"empty_members": []}


def test_own_code_for_missing(verify, ensemble):
    results = verify(with_cell(ensemble(), "observation", 9999), "--missing", 9999).json
    assert results["all"] == verify(ensemble().drop(3)).json["all"]


def test_member_without_values_costs_no_case(verify, ensemble):
    results = verify(ensemble().assign(member_2=-9999)).json
    assert results["all"] == verify(ensemble().drop(columns="member_2")).json["all"]
    assert results["missing"]["empty_members"] == ["member_2"]


def in_celsius(frame, columns, rows=slice(None)):
    frame.loc[rows, columns] -= 273.15
    return frame


REFUSED = {
    "observations seem to be in Celsius, and forecasts in kelvin, in 72 of the cases: line 2": (
        lambda f: in_celsius(f, "observation")
    ),
    "in 12 of the cases: line 14": lambda f: in_celsius(f, "observation", f.station == 1002),
    "forecasts seem to be in Celsius": lambda f: in_celsius(f, "member_3"),
    "If commas are also decimal marks": lambda f: text(f).replace(".", ","),
    "line 41 is ambiguous: it has 10 cells": lambda f: text(
        with_cell(f, "member_1", "273!4", row=39)
    ).replace("!", ","),
    "it has 9 cells, and the header 10": lambda f: text(f).replace("\n", ",height\n", 1),
    "line 5, column 'member_0': '273,4' is ambiguous": lambda f: with_cell(f, "member_0", "273,4"),
    "line 62, column 'member_0': '27e' is not a": lambda f: with_cell(f, "member_0", "27e", 60),
    "'True' is not a number": lambda f: f.assign(observation=True),
    "line 5, column 'observation': the value is inf": lambda f: with_cell(f, "observation", "inf"),
    "pass --missing=9.96921e+36": lambda f: with_cell(f, "member_0", 9.96921e36),
    "line 5 and line 74 are both for station 1001": lambda f: pd.concat([f, f[3:4]]),
    "could both be 'member_1'": lambda f: f.rename(columns={"member_2": "Member 01"}),
    "no header with a column for 'observation'": lambda f: f.drop(columns="observation"),
    "no header with a column for 'member'": lambda f: f.iloc[:, :4],
    "which is no unit of time": lambda f: f.rename(columns={"lead_hours": "lead (steps)"}),
    "cannot read '2014-02-30'": lambda f: with_cell(f, "start", "2014-02-30"),
    "cannot read 'Feb 2014'": lambda f: with_cell(f, "start", "Feb 2014"),
    "cannot read '2.01E+09'": lambda f: with_cell(f, "start", "2.01E+09"),
    "cannot read '2014-02-01 06:00 CST'": lambda f: with_cell(f, "start", "2014-02-01 06:00 CST"),
    "has the day first, and": lambda f: with_cell(dated("%d/%m/%Y %H:%M")(f), "start", "2/20/2014"),
    "quotation mark is never closed": lambda f: text(f).replace("\n1002", '\n"1002', 1),
    "none of the 72 cases is complete": lambda f: f.assign(observation=-99),
    "no rows below the header": lambda f: f[:0],
    "the file is empty": lambda f: b"",
    "Save the sheet as CSV": lambda f: b"PK\x03\x04\x14\x00",
    "line 2 holds zero bytes": lambda f: text(f).replace("1001", "10\0001", 1),
    "binary file": lambda f: b"BUFR\0\0\0\4" * 9,
    "holds zero bytes": lambda f: text(f)[:-3] + "\0" * 9,
    "cannot be read: Compressed file ended": lambda f: gzip.compress(text(f).encode())[:-40],
    "cannot be read: No such file": lambda f: "absent.csv",
}


@pytest.mark.parametrize(("message", "save"), REFUSED.items(), ids=REFUSED)
def test_refusal_names_the_cause(verify, ensemble, monkeypatch, message, save):
    monkeypatch.setattr(_table, "CELLS_IN_A_BLOCK", 300)
    result = verify(save(ensemble()))
    assert (result.status, result.out) == (1, "")
    assert message in result.err


def test_large_errors_of_other_quantities_are_not_celsius(verify):
    radiation = "obs,m1,m2\n10,280,290\n600,610,590\n0,0,0\n"
    assert verify(radiation).json["all"]["n"] == 3


def test_order_of_day_and_month_is_asked_for(verify, ensemble):
    frame = ensemble(first_day="2014-02-01")
    slashed = dated("%d/%m/%Y %H:%M")(frame)
    assert "'01/02/2014' may have the day or the month first" in verify(slashed).err
    for order, common in (("day-first", 72), ("month-first", 36)):
        results = verify(slashed, "--baseline", frame, "--dates", order).json
        assert results["comparison"]["common_cases"] == common


def test_comma_before_three_digits_is_asked_for(verify):
    table = "obs\tm1\tm2\n1,250\t2,250\t2,250\n"
    assert "Pass --decimal comma or --decimal point" in verify(table).err
    assert verify(table, "--decimal", "comma").json["all"]["bias"] == 1
    assert verify(table, "--decimal", "point").json["all"]["bias"] == 1000


@pytest.mark.parametrize("row", ["101.325,5;101.326,5", "101 325,5;101\xa0326,5", "−1,5;-,5"])
def test_thousands_and_signs(verify, row):
    assert verify(f"obs;m1\n{row}\n").json["all"]["bias"] == 1


def test_decimal_mark_may_first_appear_late(verify, monkeypatch):
    monkeypatch.setattr(_table, "_ROWS_SEARCHED_FOR_DECIMAL_MARK", 10)
    assert verify("obs;m1\n" + "0;0\n" * 99 + "0;1,5\n").json["all"]["bias"] == 0.015


ROW = "2,2019-02-17,0,299,270,271,272,273,274"


@pytest.mark.parametrize(
    "line",
    [f"# {ROW}", f"  ## {ROW}", "#checked by QC", "#3 May, 5 stations", '"#seen, twice",,,,,,,,'],
)
def test_comments_are_skipped_and_counted(verify, ensemble, line):
    result = verify(below_header(ensemble(), line))
    assert result.json == verify(ensemble()).json
    assert "comments below the header were skipped: 1, from line 2" in result.err


@pytest.mark.parametrize("separator", [",", " "])
def test_hash_before_a_name_is_asked_for(verify, ensemble, separator):
    table = below_header(ensemble(), f"#{ROW}").replace(",", separator)
    assert "line 2 is ambiguous: it may be a comment, or a row for '#2'" in verify(table).err
    assert verify(table, "--hash", "comment").json["all"]["n"] == 72
    assert verify(table, "--hash", "name").json["all"]["n"] == 73


def test_hash_before_a_number_is_a_comment_but_a_spreadsheets_error_is_missing(verify):
    results = verify("obs,m0\n#N/A,1\n#5,1\n1,2\n").json
    assert (results["all"]["n"], results["missing"]["cases"]) == (1, 1)


ODD_VALUES = {
    "a zero": lambda f: with_cell(f, "member_0", 0, row=60),
    "a fill value": lambda f: with_cell(f, "member_0", 9999, row=60),
    "a member of zeros": lambda f: f.assign(member_0=0),
    "a member in Celsius": lambda f: in_celsius(f, "member_2", f.station == 1003),
    "a station in Celsius": lambda f: in_celsius(f, f.columns[3:], f.station == 1003),
}


@pytest.mark.parametrize("spoil", ODD_VALUES.values(), ids=ODD_VALUES)
def test_odd_values_do_not_hide_celsius(verify, ensemble, spoil):
    frame = ensemble()
    result = verify(spoil(in_celsius(frame, "observation", frame.station == 1002)))
    assert result.status == 1
    assert "observations seem to be in Celsius" in result.err


def test_doubtful_mixtures_of_units_draw_a_note(verify, ensemble):
    frame = ensemble()
    result = verify(in_celsius(frame.copy(), frame.columns[3:], frame.station == 1003))
    assert result.status == 0
    assert "12 of the cases seem to be in Celsius, and others in kelvin" in result.err
    result = verify("obs,m0\n" + "0,0\n" * 9 + "280,5\n")
    assert result.status == 0
    assert "if these are temperatures, forecasts seem to be in Celsius" in result.err


def test_wind_directions_are_not_celsius(verify):
    westerly = "obs,m0,m1\n" + "270,260,280\n" * 20 + "10,290,300\n" + "120,130,200\n" * 3
    assert verify(westerly).json["all"]["n"] == 24


@pytest.mark.parametrize("mark", ["/", ".", "-", " "])
@pytest.mark.parametrize(
    ("order", "spelling"),
    [("year", "%y/%m/%d"), ("day", "%d/%m/%y"), ("year", "%y/%b/%d"), ("day", "%d/%b/%y")],
)
def test_a_short_year_is_last_unless_the_column_suggests_otherwise(
    verify, ensemble, order, spelling, mark
):
    frame = ensemble(first_day="2019-02-17")
    short = dated(spelling.replace("/", mark) + " %H:%M")(frame)
    if order == "year":
        assert "may have the year first or last" in verify(short).err
    else:
        assert verify(short, "--baseline", frame).json["comparison"]["common_cases"] == len(frame)
    results = verify(short, "--baseline", frame, "--dates", f"{order}-first").json
    assert results["comparison"]["common_cases"] == len(frame)


@pytest.mark.parametrize(
    ("zone", "hours"),
    [
        ("UTC+03:00", 3),
        ("UTC+3", 3),
        ("GMT+3", 3),
        ("UTC +3", 3),
        ("(UTC−5)", -5),
        ("GMT+0530", 5.5),
    ],
)
def test_offsets_from_utc_count_eastward(verify, ensemble, zone, hours):
    frame = ensemble()
    local = frame.assign(start=pd.to_datetime(frame.start) + pd.Timedelta(hours=hours))
    results = verify(dated(f"%Y-%m-%d %H:%M {zone}")(local), "--baseline", frame).json
    assert results["comparison"]["common_cases"] == len(frame)


@pytest.mark.parametrize("date", ["2014-02-01 06:00 MSK+3", "190217 06:00"])
def test_dates_with_two_conventions_are_refused(verify, ensemble, date):
    assert f"cannot read {date!r}" in verify(with_cell(ensemble(), "start", date)).err


@pytest.mark.parametrize(
    "header", ["obs (kt);m0 (m/s)", "obs, kt;m0, m/s", "obs;m0\nkt;m/s", "obs [kt];m0\n;[m/s]"]
)
def test_units_that_differ_draw_a_note(verify, header):
    table = f"{header}\n20;10\n"
    assert "forecasts are in 'm/s', and the observations in 'kt'" in verify(table).err
    agreeing = verify(table.replace("kt", "m/s"))
    assert agreeing.status == 0
    assert "Nothing was converted" not in agreeing.err


@pytest.mark.parametrize("header", ["lead;obs;m0\nmin;K;K", "lead, min;obs;m0"])
def test_lead_time_in_another_unit_is_converted(verify, header):
    assert list(verify(f"{header}\n90;1;2\n").json["by_lead"]) == ["1.5"]


def test_time_zone_in_the_header_draws_a_note(verify, ensemble):
    assert "read as UTC" in verify(ensemble().rename(columns={"start": "start (CET)"})).err


@pytest.mark.parametrize("column", ["observation", "member_1"])
@pytest.mark.parametrize("code", ["-9999.9", "-99.99", "9999", "999.9", "-32768", "1e+20"])
def test_likely_fill_value_draws_a_note(verify, ensemble, monkeypatch, column, code):
    monkeypatch.setattr(_table, "CELLS_IN_A_BLOCK", 300)
    frame = with_cell(ensemble(), column, code, row=60)
    assert f"(1 in all). To leave it out, pass --missing={code}." in verify(frame).err
    assert verify(frame, f"--missing={code}").json["all"]["n"] == 71


def test_nines_among_like_values_are_no_fill_value(verify):
    assert "--missing" not in verify("obs,m0\n999.9,1001\n985,987\n1013,1012\n").err


def test_station_id_wins_over_its_name(verify, ensemble):
    frame = ensemble()
    named = frame.rename(columns={"station": "station_id"}).assign(station_name="Oslo")
    assert verify(named, "--baseline", frame).json["comparison"]["common_cases"] == len(frame)
