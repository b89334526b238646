"""Observations from a table of their own."""

import pandas as pd
import pytest


@pytest.fixture
def tables(ensemble):
    """The whole table, its forecasts alone, and one observation for each station and time."""
    frame = ensemble()
    valid = pd.to_datetime(frame.start) + pd.to_timedelta(frame.lead_hours, unit="h")
    frame["observation"] = frame.groupby(["station", valid]).observation.transform("first")
    observed = frame[["station", "observation"]].assign(valid_time=valid).drop_duplicates()
    return frame, frame.drop(columns="observation"), observed[::-1]


def renamed(**names):
    return lambda frame: frame.rename(columns=names)


OBSERVED = {
    "plain": lambda f: f,
    "harp": lambda f: renamed(station="SID", valid_time="valid_dttm", observation="T2m")(f).assign(
        lat=60.5, lon=10.5, elev=3, units="K"
    ),
    "time and value": renamed(valid_time="time", observation="value"),
    "date and hour": lambda f: f.assign(date=f.valid_time.dt.date, hour=f.valid_time.dt.hour).drop(
        columns="valid_time"
    ),
    "date in parts": lambda f: f.assign(
        year=2014, month=2, day=f.valid_time.dt.day, hour=f.valid_time.dt.hour, minute=0
    ).drop(columns="valid_time"),
    "one level": lambda f: f.assign(level=2),
    "local time, padded stations": lambda f: f.assign(
        station="0" + f.station.astype(str),
        valid_time=f.valid_time.dt.tz_localize("UTC").dt.tz_convert("+03:00"),
    ),
    "spreadsheet": lambda f: f.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y %H:%M"),
    "twice over": lambda f: pd.concat([f, f, f.assign(observation=None)]),
}


@pytest.mark.parametrize("save", OBSERVED.values(), ids=OBSERVED)
def test_joined_scores_are_those_of_the_whole_table(verify, tables, save):
    whole, forecasts, observed = tables
    assert verify(forecasts, "--observations", save(observed)).json == verify(whole).json


def test_long_forecasts_a_baseline_and_a_whole_table_as_observations(verify, tables):
    whole, forecasts, _ = tables
    long = forecasts.melt(["station", "start", "lead_hours"], var_name="member")
    results = verify(long, "--observations", whole, "--baseline", whole.assign(observation=0)).json
    assert results["all"] == results["baseline"]["all"] == verify(whole).json["all"]


def test_each_variable_finds_its_column(verify, tables):
    whole, forecasts, observed = tables
    both = pd.concat([forecasts.assign(parameter=name) for name in ("T2m", "Td2m", "RH")])
    columns = observed.assign(Td2m=observed.observation - 1).rename(columns={"observation": "T2m"})
    result = verify(both, "--observations", columns)
    for name, shift in (("T2m", 0), ("Td2m", 1)):
        expected = verify(whole.assign(observation=whole.observation - shift)).json
        assert result.json["subsets"][name]["all"]["crps"] == pytest.approx(expected["all"]["crps"])
    assert "RH was not scored" in result.err


def test_a_bare_date_is_the_start_unless_told(verify, tables):
    whole, forecasts, observed = tables
    valid = pd.to_datetime(whole.start) + pd.to_timedelta(whole.lead_hours, unit="h")
    arguments = forecasts.assign(date=valid).drop(columns="start"), "--observations", observed
    assert "pass --column valid=date" in verify(*arguments).err
    assert verify(*arguments, "--column=valid=date").json == verify(whole).json


def test_accents_match_however_they_are_stored(verify, tables):
    whole, forecasts, observed = tables
    forecasts = forecasts.assign(station="Zürich " + forecasts.station.astype(str))
    observed = observed.assign(station="Zu\u0308rich " + observed.station.astype(str))
    assert verify(forecasts, "--observations", observed).json == verify(whole).json


def test_cases_without_an_observation_are_counted(verify, tables):
    whole, forecasts, observed = tables
    results = verify(forecasts, "--observations", observed[observed.station != 1002]).json
    assert results["all"] == verify(whole[whole.station != 1002]).json["all"]
    assert results["missing"]["observations"] == 12


@pytest.mark.parametrize(
    ("column", "one", "other"), [("variable", "t", "u"), ("p", 500, 850), ("height", 2, 10)]
)
def test_variables_and_levels_get_their_own(verify, tables, column, one, other):
    def stacked(frame):
        shifted = (
            frame.assign(observation=frame.observation + 1) if "observation" in frame else frame
        )
        return pd.concat([frame.assign(**{column: one}), shifted.assign(**{column: other})])

    whole, forecasts, observed = tables
    results = verify(stacked(forecasts), "--observations", stacked(observed)).json
    assert results
    assert results == verify(stacked(whole)).json
    assert verify(stacked(forecasts), "--observations", observed).status == 1
    assert verify(forecasts, "--observations", stacked(observed)).status == 1


REFUSED = {
    "no station and valid time in common": lambda f, o: (f, o.assign(station=7 + o.station * 2)),
    "give two observations for station 1006": lambda f, o: (
        f,
        pd.concat([o, o.assign(observation=270)]),
    ),
    "needs a valid time": lambda f, o: (f[f.lead_hours == 6].drop(columns="lead_hours"), o),
    "a column for 'valid time'": lambda f, o: (f, o.drop(columns="valid_time")),
    "may be the start or the valid time": lambda f, o: (renamed(start="time")(f), o),
    "do not add up to 'valid_time'": lambda f, o: (f.assign(valid_time="2014-02-13 01:00"), o),
    "Pass --column observation=NAME": lambda f, o: (f, renamed(observation="T")(o).assign(RH=0.5)),
    "seem to be in Celsius": lambda f, o: (f, o.assign(observation=o.observation - 273.15)),
}


@pytest.mark.parametrize(("message", "spoil"), REFUSED.items(), ids=REFUSED)
def test_refusal_names_the_cause(verify, tables, message, spoil):
    forecasts, observed = spoil(*tables[1:])
    result = verify(forecasts, "--observations", observed)
    assert (result.status, result.out) == (1, "")
    assert message in result.err
