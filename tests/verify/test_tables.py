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
    "lead times must be in hours": lambda f: f.rename(columns={"lead_hours": "lead (min)"}),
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
    "binary file": lambda f: b"GRIB\0\0\0\2" * 9,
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
