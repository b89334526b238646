"""Tables as R, pandas, harp and verif export them."""

import csv

import pandas as pd
import pytest

from ampt._tools.tables import _table

IDS = ["station", "start", "lead_hours", "observation"]


def members(spelling, first=0):
    return lambda f: f.rename(columns={f"member_{n}": spelling.format(n + first) for n in range(5)})


def leads(spell):
    return lambda f: f.assign(lead_hours=f.lead_hours.map(spell))


def starts(frame):
    return pd.to_datetime(frame.start)


def valid(frame):
    return starts(frame) + pd.to_timedelta(frame.lead_hours, unit="h")


def timed(drop, **columns):
    return lambda f: f.assign(**columns).drop(columns=drop)


def start_as(spelling):
    return lambda f: starts(f).dt.strftime(spelling)


def valid_as(spelling):
    return lambda f: valid(f).dt.strftime(spelling)


def long(frame, member="member", value="fcst"):
    return frame.melt(IDS, var_name=member, value_name=value)


def numbered_long(frame):
    return long(members("{}")(frame), "number", "t2m")


def write_table(frame, separator=" "):
    """As R does: quoted row names without a header cell, and times without quotes."""
    frame = frame.assign(start=start_as("%Y-%m-%d %H:%M:%S"))
    rows = [[f'"{name}"' for name in frame]]
    rows += [[f'"{3 * n + 2}"', *map(str, row)] for n, row in enumerate(frame.to_numpy())]
    return "".join(separator.join(row) + "\n" for row in rows)


def harp(frame):
    frame = members("meps_mbr{:03}")(frame).assign(valid_dttm=valid, parameter="T2m", z=2)
    names = ["SID", "fcst_dttm", "lead_time", "T2m"]
    return frame.rename(columns=dict(zip(IDS, names, strict=True))).assign(fcst_cycle="00")


def harp_long(frame):
    rows = long(frame).assign(sub_model=lambda f: f.member.str[-1].map(lambda n: "AB"[n > "2"]))
    return rows.assign(member=rows.member.str[-1].map(lambda n: f"mbr{int(n) % 3:03}"))


def verif(frame, **times):
    frame = members("e{}")(frame).assign(**times, altitude=12, fcst=1, p0=0.1, p1=0.2, q0=3)
    names = {"station": "id", "lead_hours": "offset", "observation": "obs"}
    table = frame.drop(columns="start").rename(columns=names).to_string(index=False)
    return f"# variable: T\n# units: K\n{table}\n"


LAYOUTS = {
    "R write.csv": lambda f: members("X{}", 1)(f).to_csv(quoting=csv.QUOTE_NONNUMERIC),
    "R write.csv2": lambda f: members("V{}", 1)(f).to_csv(sep=";", decimal=","),
    "R write.table": write_table,
    "R write.table, tabs": lambda f: write_table(f, "\t"),
    "R reshape": members("fcst.{}", 1),
    "readr's row numbers": lambda f: members("{}", 1)(f).rename_axis("...1").reset_index(),
    "pandas, saved twice": lambda f: (
        members("{}")(f).rename_axis("Unnamed: 0").reset_index().to_csv()
    ),
    "pandas to_string": lambda f: f.assign(
        start=starts, lead_hours=pd.to_timedelta(f.lead_hours, unit="h")
    ).to_string(),
    "named after the variable": lambda f: members("t2m_{}", 1)(f).rename(
        columns={"observation": "obs_t2m"}
    ),
    "pandas unstack": lambda f: (
        long(members("{}")(f)).set_index([*IDS, "member"]).unstack().to_csv()
    ),
    "R's rain and rainfc": lambda f: members("rainfc.{}", 1)(f).rename(
        columns={"observation": "rain"}
    ),
    "dates as row names": lambda f: f.set_index("start").rename_axis("").to_csv(),
    "year, month, day and hour": timed(
        "start", year=2014, month=start_as("%m"), day=start_as("%d"), hour=start_as("%H")
    ),
    "observations among the rows": lambda f: f.melt(IDS[:3], var_name="name"),
    "a mean among the rows": lambda f: long(f.assign(mean=f.member_0, ens_sd=1.0)),
    "pandas durations": leads(lambda h: str(pd.Timedelta(hours=h))),
    "ISO durations": leads(lambda h: pd.Timedelta(hours=h).isoformat()),
    "lubridate durations": leads(lambda h: f"{3600 * h}s (~{h} hours)"),
    **{lead: leads(lead.format) for lead in ("{}h", "{} hours", "PT{}H", "{:02}:00:00", "f{:03}")},
    "lead in minutes": timed("lead_hours", lead_minutes=lambda f: 60 * f.lead_hours),
    "R difftime in days": lambda f: f.assign(valid_time=valid).assign(lead_hours=f.lead_hours / 24),
    "date and hour": timed("start", date=start_as("%Y-%m-%d"), hour=start_as("%H")),
    "date and time": timed("start", date=start_as("%d.%m.%Y"), time=start_as("%H:%M")),
    "init date and time": timed("start", init_date=start_as("%Y%m%d"), init_time=start_as("%H%M")),
    "an hour beside a whole start": lambda f: f.assign(hour=valid_as("%H")),
    "start and valid time": timed("lead_hours", valid_time=valid),
    "start and time": timed("lead_hours", time=valid_as("%d/%m/%Y %H:%M")),
    "valid time and lead": timed("start", valid_dttm=valid),
    "valid date and hour": timed("start", valid_date=valid_as("%Y%m%d"), hour=valid_as("%H")),
    "cfgrib's times": timed("start", time=starts, valid_time=valid),
    "harp": harp,
    "harp, lagged": lambda f: harp(f).rename(columns={"meps_mbr004": "meps_mbr000_lag6h"}),
    "harp, two models": lambda f: harp(f).rename(columns={"meps_mbr004": "ifs_mbr000"}),
    "harp, with flags": lambda f: harp(f).assign(meps_mbr000_qc=1),
    "harp, long": harp_long,
    "long, shuffled": lambda f: long(f).sample(frac=1, random_state=0),
    "long, by model": lambda f: long(members("centre {0}{0}")(f), "model", "forecast"),
    "long, with numbered columns": lambda f: long(f).assign(x1=1, x2=2),
    "pandas melt of numbers": lambda f: long(members("{}")(f), "variable", "value"),
    "pandas melt": lambda f: long(f, "variable", "value"),
    "tidyr pivot_longer": lambda f: long(f, "name", "value"),
    "xarray to_dataframe": numbered_long,
    "verif": lambda f: verif(f, date=start_as("%Y%m%d"), hour=start_as("%H")),
    "verif, Unix time": lambda f: verif(f, unixtime=starts(f).map(lambda t: int(t.timestamp()))),
    "a footer": lambda f: (
        harp(f).iloc[:, [1, 0, *range(2, 13)]].to_csv(index=False) + "Source: us" + "," * 12 + "\n"
    ),
}


@pytest.mark.parametrize("export", LAYOUTS.values(), ids=LAYOUTS)
def test_same_cases_however_laid_out(verify, ensemble, monkeypatch, export):
    monkeypatch.setattr(_table, "CELLS_IN_A_BLOCK", 500)
    frame = ensemble()
    result = verify(export(frame), "--baseline", frame)
    assert result.status == 0, result.err
    assert result.json["comparison"]["common_cases"] == len(frame)
    for key in ("all", "by_lead", "members"):
        assert result.json[key] == result.json["baseline"][key]


def test_options_name_what_no_rule_can(verify, ensemble):
    frame = ensemble()
    table = long(members("Modell {0}{0}")(frame)).assign(lead_hours=lambda f: 60 * f.lead_hours)
    table.columns = ["Ort", "Anfang", "Vorlauf", "Messung", "Lauf", "Wert"]
    roles = ["station", "start", "lead", "observation", "member", "forecast"]
    options = [f"--column={role}={name}" for role, name in zip(roles, table, strict=True)]
    assert verify(table, *options, "--lead-unit", "min").json == verify(frame).json


@pytest.mark.parametrize("layout", [lambda f: f, long], ids=["wide", "long"])
def test_members_can_be_chosen(verify, ensemble, layout):
    frame = ensemble()
    table = layout(frame.rename(columns={"member_0": "GFS", "member_1": "ETA"}))
    expected = verify(frame.drop(columns="member_1")).json
    assert verify(table, "--members", "GFS, member_*").json == expected
    assert "--members: there is no" in verify(table, "--members", "GFS,JMA").err
    assert "--members: there is no" in verify(table, "--members", "JMA").err


def test_a_row_that_a_long_table_lacks_is_a_missing_value(verify, ensemble):
    results = verify(long(ensemble()).drop(3)).json
    assert results["all"] == verify(ensemble().drop(3)).json["all"]
    assert results["missing"]["member_values"] == 1


def test_row_names_can_be_given_a_role(verify, ensemble):
    table = ensemble().set_index("station").rename_axis("").to_csv()
    results = verify(table, "--column=station=row.names", "--baseline", ensemble()).json
    assert results["comparison"]["common_cases"] == 72


@pytest.mark.parametrize("spelling", ["_{}", "_mbr{:03}"])
def test_variable_chooses_among_families_of_columns(verify, ensemble, spelling):
    one, other = (
        members(name + spelling)(frame).rename(columns={"observation": f"{name}_obs"})
        for name, frame in (("t2m", ensemble()), ("td2m", ensemble(seed=2)))
    )
    assert verify(other.merge(one), "--variable", "t2m").json == verify(ensemble()).json


def test_harp_models_of_two_sizes_are_scored_apart(verify, ensemble):
    large, small = ensemble(), ensemble(seed=2).drop(columns="member_4")
    both = pd.concat([large.assign(fcst_model="meps"), small.assign(fcst_model="ifs")])
    subsets = verify(both).json["subsets"]
    assert subsets["meps"]["all"] == verify(large).json["all"]
    assert subsets["ifs"]["all"] == verify(small).json["all"]
    rivals = large.assign(fcst_model="meps"), "--baseline", small.assign(fcst_model="ifs")
    assert verify(*rivals).json["comparison"]["common_cases"] == 72


def test_rows_in_two_units_are_pooled_only_if_asked(verify, ensemble):
    frame = ensemble()
    table = frame.assign(units=frame.station.map(lambda n: "K" if n > 1002 else "m/s"))
    assert verify(table).json["subsets"]["K"]["all"]["n"] == 48
    assert verify(table, "--pool", "units").json == verify(frame).json


def test_points_serve_as_stations(verify, ensemble):
    frame = ensemble()
    points = frame.assign(lat=frame.station % 2, lon=frame.station // 2).drop(columns="station")
    assert verify(points, "--baseline", points[::-1]).json["comparison"]["common_cases"] == 72


REFUSED = {
    "the observation differs among": lambda f: long(f).assign(observation=lambda g: g.index),
    "no station or time tells": lambda f: long(f).iloc[:, 3:],
    "Pass --column forecast=NAME": lambda f: numbered_long(f).assign(u10=1.5),
    "'soon' is not a lead time": leads(lambda h: h or "soon"),
    "no column holds the members": lambda f: long(members("T{0}{0}m")(f), "variable", "value"),
    "'membre_0' has a value in 1 of 72": lambda f: (
        long(f).to_csv().replace("member_0", "membre_0", 1)
    ),
    "2014-2-30 is not a date": timed("start", year=2014, month=2, day=30),
    "--members A,B,C": members("t{}00", 5),  # levels, not members
    "Choose with --variable from: T2m, RH": lambda f: pd.concat(
        [harp(f), harp(f).assign(parameter="RH")]
    ),
}


@pytest.mark.parametrize(("message", "export"), REFUSED.items(), ids=REFUSED)
def test_refusal_names_the_cause(verify, ensemble, message, export):
    result = verify(export(ensemble()))
    assert (result.status, result.out) == (1, "")
    assert message in result.err


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--column=level=height", "there is no column 'height'"),
        ("--column=colour=station", "'colour' is none of"),
        ("--column=station", "expected something like"),
        ("--where=station=7", "no row has station = 7 (there is 1001, "),
        ("--where=model=A", "there is no column 'model'"),
        ("--by=model", "has no such column"),
        ("--by=observation", "holds values"),
        ("--variable=t2m", "names the variable"),
    ],
)
def test_bad_option_is_named(verify, ensemble, option, message):
    assert message in verify(ensemble(), option).err


@pytest.mark.parametrize("options", [["--members=T2.*", "--obs=T2.obs"], ["--members=*"]])
def test_a_pattern_takes_no_column_that_has_a_role(verify, options):
    table = "station,start,lead_hours,T2.obs,T2.gfs,T2.eta\nA,2020-01-01,6,280,283,283\n"
    results = verify(table, *options, *["--obs=T2.obs"] * (len(options) == 1)).json
    assert (results["members"], results["all"]["bias"]) == (2, 3)


def test_a_lagged_ensemble_gets_a_hint(verify, ensemble):
    frame = ensemble()
    at_noon = frame.start.str.endswith("12:00")
    frame.loc[at_noon, "member_0"] = frame.loc[~at_noon, "member_4"] = None
    assert (
        "'member_0' and 'member_4' never have a value in the same case, as in a lagged"
        in verify(frame).err
    )
