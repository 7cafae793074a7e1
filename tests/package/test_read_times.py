"""The times in a file: their spelling, clock changes, stray dates and jitter."""

import numpy as np
import pandas as pd
import pytest

import canorm_lite as ca

from helpers.exports import CLEAN, HEADER, HOURS, ROWS, K, assert_same, both_methods, gauges, read

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def spelled(form, frame=CLEAN, header=HEADER):
    return [header, *(f"{t:{form}},{a},{b}" for t, a, b in frame.itertuples())]


def has_period(frame, period):
    return both_methods(frame) == [pytest.approx((period, 2), rel=2e-3)] * 2


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S.%f",
        "%Y/%m/%d %H:%M",
        "%d/%m/%Y %H:%M",
        "%m/%d/%Y %I:%M:%S %p",
        "%m/%d/%y %I %p",
        "%d.%m.%Y %H:%M",
        "%d.%m.%y %H:%M",
        "%d-%b-%y %H:%M",
        '"%A, %B %dth, %Y at %I:%M %p"',
        "%a %b %d %H:%M:%S %Y",
        "%H:%M %d %B %Y",
        "%Y%m%d%H%M",
        "%Y%m%dT%H%M%S",
        "%Y年%m月%d日 %H:%M",
    ],
)
def test_any_usual_spelling_of_a_date(form):
    assert_same(read(spelled(form)))


@pytest.mark.parametrize(
    ("names", "form"),
    [
        ("date,time", "%d/%m/%Y,%H:%M"),
        ("Uhr,Tag", "%H:%M:%S,%d.%m.%Y"),
        ("date,hour", "%Y%m%d,%H"),
        ("date,time", "%Y-%m-%d,%H%M"),
        ("year,month,day,hour", "%Y,%m,%d,%H"),
        ("Jahr,Monat,Tag,Stunde", "%Y,%m,%d,%H"),
        ("#YY,MM,DD,hh,mm", "%Y,%m,%d,%H,%M"),
    ],
)
def test_a_time_in_several_columns(names, form):
    assert_same(read(spelled(form, header=f"{names},a,b")))


@pytest.mark.parametrize("step", ["1h", "15min", "10min"])
def test_a_calendar_without_names_is_the_time_and_no_sensor(step):
    frame = gauges(pd.date_range("2011-03-31 20:00", periods=48, freq=step))[["a"]]
    lines = [
        f"{3600 * k:8} {t.year} {t.month:2} {t.day:2} {t.hour + t.minute / 60:7.4f} {a:8.3f} 0"
        for k, (t, a) in enumerate(frame.itertuples())
    ]
    with pytest.warns(UserWarning, match="'column 1' .a counter"):
        assert_same(read(lines), frame.set_axis(["column 6"], axis=1))


def test_parts_of_the_date_beside_it_are_no_sensors_and_small_counts_beside_a_year_are():
    with pytest.warns(UserWarning, match="'d' .a part of the date.*'h' .a part"):
        assert_same(read(CLEAN.assign(d=HOURS.day, h=HOURS.hour)))
    storms = pd.DataFrame({"storms": 1 + 5 * K % 12}, pd.Index(1950 + K, name="year"))
    assert_same(read(storms), storms)


def test_times_of_day_pass_midnight():
    for frame in (CLEAN, CLEAN[::-1]):
        assert_same(read(spelled("%H:%M", frame)), gauges(HOURS - HOURS[0]))


def test_day_or_month_first_is_asked_when_both_fit():
    early = gauges(HOURS - pd.Timedelta(days=9))
    with pytest.raises(ValueError, match="04 March 2021 or 03 April 2021; pass dayfirst="):
        read(spelled("%d/%m/%Y %H:%M", early))
    assert_same(read(spelled("%d/%m/%Y %H:%M", early), dayfirst=True), early)
    assert_same(read(spelled("%m/%d/%Y %H:%M", early), dayfirst=False), early)
    assert_same(read(spelled("%d.%m.%Y %H:%M", early)), early)
    with pytest.raises(ValueError, match="yearfirst=True"):
        read(spelled("%y/%m/%d %H:%M", early))
    assert_same(read(spelled("%y/%m/%d %H:%M", early), yearfirst=True), early)


@pytest.mark.parametrize("rows", [12, 24])
def test_monthly_rows_with_the_day_first(rows):
    monthly = gauges(pd.date_range("2001-01-01", periods=48, freq="MS"))[:rows]
    with pytest.raises(ValueError, match="dayfirst="):
        read(spelled("%d/%m/%Y", monthly))
    assert has_period(read(spelled("%d/%m/%Y", monthly), dayfirst=True), 12)
    for form in ("%Y-%m", "%b-%y", "%B %Y", "%m/%Y"):
        assert_same(read(spelled(form, monthly)), monthly)


def test_the_middles_of_months_are_regular():
    starts = pd.date_range("2001-01-01", periods=49, freq="MS")
    assert has_period(read(gauges(starts[:-1] + (starts[1:] - starts[:-1]) / 2)), 12)


@pytest.mark.slow
@pytest.mark.parametrize("zone", ["Europe/Paris", "America/Los_Angeles", "Australia/Sydney"])
@pytest.mark.parametrize("season", ["01", "07"])
@pytest.mark.parametrize("step", ["15min", "1h", "3h"])
def test_a_clock_change_asks_for_the_zone(zone, season, step):
    year = pd.date_range(f"2021-{season}-01", periods=4400, freq="h", tz=zone)
    change = year[np.flatnonzero(np.diff(year.tz_localize(None)) != pd.Timedelta("1h"))[0]]
    true = gauges(change + (K - 20) * pd.Timedelta(step), period=12.42)
    for order in (1, -1):
        wall = spelled("%Y-%m-%d %H:%M", true[::order])
        with pytest.raises(ValueError, match="clock change.*zone="):
            read(wall)
        assert_same(read(wall, zone=zone), true)
    for form in ("%Y-%m-%dT%H:%M%z", "%Y-%m-%d %H:%M %Z"):
        assert_same(read(spelled(form, true)), true)
    assert has_period(read(wall, zone=zone), 12.42 * pd.Timedelta(step) / pd.Timedelta("1h"))


def test_a_clock_that_never_changes():
    steady = gauges(pd.date_range("2021-03-27", periods=48, freq="h"))
    assert_same(read(steady), steady)
    with pytest.raises(ValueError, match="skipped 2021-03-28 02:00.*zone='UTC'"):
        read(steady, zone="Europe/Paris")
    gapped = steady.drop(pd.Timestamp("2021-03-28 02:00"))
    assert_same(read(gapped, zone="UTC"), gapped.tz_localize("UTC"))


def test_daily_rows_across_a_clock_change():
    daily = gauges(pd.date_range("2021-03-10", periods=48, freq="D", tz="Europe/Paris"))
    for frame in (daily, read(daily), read(daily.tz_localize(None), zone="Europe/Paris")):
        assert has_period(frame, 12 * 24)


def test_numeric_times_keep_their_unit():
    assert has_period(read(gauges(K / 100)), 0.12)
    assert has_period(read(gauges([f"{1700000000 + k / 1000:.3f}" for k in K])), 0.012)
    nanoseconds = gauges(1_700_000_000_000_000_001 + 10 * K)
    assert_same(read(nanoseconds), nanoseconds)


WAVER = np.random.default_rng(0).uniform(-1, 1, 48)
MINUTES = pd.date_range("2021-03-04 08:00", periods=48, freq="min")


@pytest.mark.parametrize(
    ("written", "meant", "period"),
    [
        ((K / 30).round(3), K / 30, 0.4),
        ((K / 100 + 2e-5 * WAVER).round(6), K / 100, 0.12),
        (MINUTES - pd.to_timedelta(K % 2, "s"), MINUTES, 0.2),
    ],
)
def test_rounded_or_jittered_times_return_to_their_grid(written, meant, period):
    with pytest.warns(UserWarning, match="Rounded the times"):
        frame = read(gauges(written))
    assert np.abs(frame.index - meant).max() <= 1e-12 * (meant[1] - meant[0])
    assert has_period(frame, period)
    exact = read(gauges(written), exact_times=True)
    assert_same(exact, gauges(written))
    with pytest.warns(UserWarning, match="waver"):
        assert has_period(exact, period)


def test_times_that_waver_by_minutes_are_kept_as_written():
    frame = gauges(HOURS[0] + pd.to_timedelta(14400 * K + (40 * WAVER).round(), "min"))
    assert_same(read(frame), frame)


@pytest.mark.parametrize("stray", ["1970-01-01 00:00:00", "2021-04-13 20:00:00"])
def test_a_stray_date_is_named(stray):
    lines = [HEADER, *ROWS[:20], stray + ROWS[20][19:], *ROWS[21:]]
    with pytest.warns(UserWarning, match=stray):
        assert_same(read(lines), CLEAN.drop(HOURS[20]))
    with pytest.raises((ValueError, UserWarning), match=f"{stray} is far from"):
        ca.recover(read(lines, exact_times=True))


@pytest.mark.parametrize("row", [0, 20, 47])
@pytest.mark.parametrize("wrong", ["2021-02-30 00:00:00", "2021-03-13 25:00:00", "2021-03-1x"])
def test_a_damaged_time_is_an_error(row, wrong):
    lines = [HEADER, *ROWS[:row], wrong + ROWS[row][19:], *ROWS[row + 1 :]]
    with pytest.raises(ValueError, match=f"'{wrong}' on line {row + 2}"):
        read(lines)


def test_a_temperature_called_T_is_not_the_time():
    frame = CLEAN.rename(columns={"a": "T"})
    counted = read(frame.set_axis(pd.Index(K, name="Sample")))
    days = pd.date_range("2021-03-13", periods=48)
    dated = read(frame.set_axis(days.strftime("%Y%m%d").rename("YYYYMMDD")))
    assert_same(counted, frame.set_axis(K))
    assert_same(dated, frame.set_axis(days))
    with pytest.raises(ValueError, match="no column looks like the time"):
        read(frame.to_csv(index=False))


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Year,Day,HHMM", "%Y,%j,%H%M"),
        ("year,doy,hour", "%Y,%j,%H"),
        ("Year,DOY,Time", "%Y,%j,%H:%M"),
        ("YYYYMMDD,HH", "%Y%m%d,%H"),
    ],
)
def test_a_loggers_columns_of_time(header, form):
    assert_same(read(spelled(form, header=f"{header},a,b")))


def test_a_stopwatch_is_read_in_minutes_if_it_says_so_and_never_silently_in_hours():
    frame = gauges(pd.date_range("2021-03-13", periods=48, freq="5s"))
    assert has_period(read(spelled("%H,%M,%S", frame, "hour,minute,second,a,b")), 1 / 60)
    assert has_period(read(spelled("%M:%S", frame, "Time (mm:ss),a,b")), 1 / 60)
    with pytest.warns(UserWarning, match="as hours and minutes.*mm:ss"):
        assert has_period(read(spelled("%M:%S", frame, "Time,a,b")), 1)


def test_a_column_for_each_month_is_one_series():
    months = pd.date_range("1990", periods=12, freq="MS").strftime("%b")
    years = pd.Index(range(1990, 1994), name="Year")
    table = pd.DataFrame(CLEAN.a.to_numpy().reshape(4, 12), years, months).assign(Annual=1.5)
    with pytest.warns(UserWarning, match="no month: 'Annual'"):
        frame = read(table)
    assert list(frame.index) == list(pd.date_range("1990", periods=48, freq="MS"))
    assert list(frame.value) == list(CLEAN.a)


def test_names_above_units_when_both_are_comments():
    rows = spelled("%Y %m %d %H %M")[1:]
    lines = ["#YY MM DD hh mm a b", "#yr mo dy hr mn m/s degC", *rows]
    assert_same(read([line.replace(",", " ") for line in lines]))


@pytest.mark.parametrize(
    ("names", "form", "step"),
    [
        ("Monat", "%Y%m", "MS"),
        ("Monat", "%Y.%m", "MS"),
        ("Datum", "%m.%Y", "MS"),
        ("Datum", '"Fr, %d.%m.%Y"', "D"),
        ("Datum", "mié %Y-%m-%d", "D"),
        ("Datum,Stunde", "%d.%m.%Y,%H", "h"),
        ("Datum,Godzina", "%d.%m.%Y,%H", "h"),
        ("Year,Week", "%G,%V", "W-MON"),
    ],
)
def test_calendars_under_headings_in_other_languages(names, form, step):
    frame = CLEAN.set_axis(pd.date_range("2019-01-01", periods=len(CLEAN), freq=step))
    found = read(spelled(form, frame, ",".join([names, *CLEAN])))
    assert list(found.index) == list(frame.index) and list(found) == list(CLEAN)


def test_october_may_lose_its_zero_and_decimal_years_stay_numbers():
    months = pd.date_range("2019-01-01", periods=30, freq="MS")
    lines = [f"{t.year + t.month / 100:g},{k % 7}" for k, t in enumerate(months)]
    assert list(read(["Monat,a", *lines]).index) == list(months)
    years = [f"{2019 + k / 12:.2f},{k % 7}" for k in range(30)]
    assert read(["time,a", *years], exact_times=True).index[1] == 2019.08


def test_different_readings_at_one_time_are_joined_only_as_the_caller_says():
    lines = ["time,a,b", "1,2,", "2,3,1", "2,5,", "3,1,4", "4,0,2"]
    with pytest.raises(ValueError, match="lines 3 and 4.*repeats="):
        read(lines)
    for how, joined in [("mean", 4), ("sum", 8)]:
        frame = read(lines, repeats=how)
        assert list(frame.loc[2]) == [joined, 1] and np.isnan(frame.b[1])
    with pytest.raises(ValueError, match="repeats must be 'mean' or 'sum'"):
        read(lines, repeats="first")
