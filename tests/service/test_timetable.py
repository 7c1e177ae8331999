from datetime import datetime

import pytest

import greentab as gt
from greentab_service.precompute.timetable import read_timetable


def runs_after(cron, zone, start, count):
    timetable, moment, runs = read_timetable(cron, zone), datetime.fromisoformat(start + "Z"), []
    for _ in range(count):
        moment = timetable.after(moment)
        runs.append(moment.strftime("%m-%d %H:%M"))
    return runs


def test_a_time_that_spring_skips_runs_once_the_clocks_have_jumped():
    assert runs_after("30 2 * * *", "Europe/Berlin", "2026-03-28T00:00", 3) == [
        "03-28 01:30",
        "03-29 01:00",
        "03-30 00:30",
    ]


def test_a_time_that_autumn_repeats_runs_once():
    assert runs_after("30 2 * * *", "Europe/Berlin", "2026-10-24T00:00", 3) == [
        "10-24 00:30",
        "10-25 00:30",
        "10-26 01:30",
    ]
    assert runs_after("30 2 * * *", "Europe/Berlin", "2026-10-25T01:10", 1) == ["10-26 01:30"]  # from the second 02:10


def test_an_hourly_schedule_keeps_its_pace_through_the_change():
    assert runs_after("@hourly", "america/new_york", "2026-11-01T04:30", 3) == [
        "11-01 05:00",
        "11-01 06:00",
        "11-01 07:00",
    ]


def test_weekday_zero_is_sunday():
    assert runs_after({"cron": "0 3 * * 0", "timezone": "Asia/Tokyo"}, "UTC", "2026-06-01T00:00", 1) == ["06-06 18:00"]


@pytest.mark.parametrize(
    ("cron", "zone", "field"),
    [("61 * * * *", "UTC", "schedule"), ("0 0 30 2 *", "UTC", "schedule"), ("0 2 * * *", "../Berlin", "timezone")],
)
def test_a_bad_schedule_names_its_field(cron, zone, field):
    with pytest.raises(gt.InputError) as caught:
        read_timetable(cron, zone)
    assert caught.value.field == field
