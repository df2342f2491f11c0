"""Each row gets its true time, or the file is refused with the option that settles it."""

import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from edged.errors import EdgedError
from edged.files.zones import parse_zone


def stamps(*texts, header="time"):
    return f"{header},ghi\n" + "".join(f"{text},{row}\n" for row, text in enumerate(texts))


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("time", "2024-03-14T13:05:00"),
        ("time", "2024-03-14T20:05:00.000Z"),
        ("time", "2024-03-15 01:35+05:30"),
        ("time", "2024-03-14 15:05:00 -0500"),
        ("time", "2024-03-14 20:05 UTC"),
        ("time", "2024/3/14 13:05"),
        ("time", "3/14/24 1:05 PM"),
        ("time", "14/03/2024 13:05"),
        ("time", "14.03.24 13:05"),
        ("time", "14-Mar-2024 13:05"),
        ("time", '"Thursday, March 14, 2024 1:05 pm"'),
        ("time", "20240314T130500"),
        ("time", "20240314:1305"),
        ("TIMESTAMP_START", "202403141305"),
        ("time", "1710446700"),
        ("time", "1710446700000"),
        ("time", "45365.54513889"),
        ("Time (UTC)", "2024-03-14 13:05"),
        ("Date,Time", "14/03/2024,13:05:00"),
        ("Date,Time", "2024-03-14 00:00:00,13:05"),
        ("Date,Time", "45365,13:05"),
        ("Date,Time", "20240314,1305"),
        ("Time,Sunrise,Date", "13:05,06:12,2024-03-14"),
        ("Дата,Время", "14.03.2024,13:05"),
        ("Year,DOY,MST", "2024,74,1305"),
        ("year,day,hhmm", "2024.0,74.0,1305.0"),
        ("Year,Month,Day,Hour,Minute", "2024,3,14,13,5"),
    ],
)
def test_each_way_to_write_a_time_gives_the_same_instant(read, header, cells):
    assert read(stamps(cells, header=header), zone="-07:00").times == ["2024-03-14T20:05:00.000Z"]


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("time", ["2023-12-31 23:00", "2023-12-31 24:00"]),
        ("time", ["12/31/2023 23:00", "1/1/2024"]),
        ("time", ["12/31/2023 11:00 PM", "1/1/2024 12:00 AM"]),
        ("Year,DOY,hhmm", ["2023,365,2300", "2023,365,2400"]),
        ("Year,Month,Day,Hour", ["2023,12,31,23", "2023,12,31,24"]),
    ],
)
def test_midnight_in_any_spelling_starts_the_next_day(read, header, rows):
    assert read(stamps(*rows, header=header)).times[1] == "2024-01-01T00:00:00.000Z"


def test_a_time_column_of_whole_hours_is_not_read_as_minutes(read):
    rows = [f"2024-03-{day},{hour}" for day in (14, 15) for hour in range(24)]
    assert read(stamps(*rows, header="Date,Time")).interval_ms == 3_600_000


def test_day_or_month_first_is_asked_when_no_date_shows_it(read):
    text = stamps("04/03/2020 12:00", "05/03/2020 12:00")
    with pytest.raises(EdgedError, match=r"4 March 2020 \(--date-order dmy\) or 3 April 2020"):
        read(text)
    assert read(text, date_order="dmy").times[0].startswith("2020-03-04")
    assert read(text, date_order="mdy").times[0].startswith("2020-04-03")
    assert read(text.replace("time", "Date (MM/DD/YYYY)")).times[0].startswith("2020-04-03")


def test_one_date_far_down_the_file_settles_the_order(read):
    rows = [
        f"{day:02d}/03/2020 {h}:{m:02d}" for day in (4, 13) for h in range(24) for m in range(60)
    ]
    assert read(stamps(*rows)).times[0].startswith("2020-03-04")


def test_dates_in_both_orders_are_refused(read):
    with pytest.raises(EdgedError, match=r'line 3: the date "03/14/2020"'):
        read(stamps("13/03/2020 12:00", "03/14/2020 12:00"))


def test_stamps_without_a_zone_need_the_option(read):
    with pytest.raises(EdgedError, match=r"no time zone.*suggest --timezone=-07:00"):
        read("City,Time Zone\nGolden,-7\n" + stamps("2024-03-14 12:00"), zone=None)


@pytest.mark.parametrize(("header", "hour"), [("Date,MST", 19), ("Date,Time (UTC+1)", 11)])
def test_a_zone_in_the_header_needs_no_option(read, header, hour):
    found = read(stamps("2024-07-14,12:00", header=header), zone=None)
    assert found.times == [f"2024-07-14T{hour}:00:00.000Z"]


def test_of_two_time_columns_the_user_is_told_which_and_can_choose(read):
    text = stamps("2024-03-14 12:00,2024-03-14 12:10", header="start time,end time")
    assert '--column "time=end time"' in read(text).warnings[0]
    assert read(text, columns={"time": "end time"}).times == ["2024-03-14T12:10:00.000Z"]


@pytest.mark.parametrize("stamp", ["", "Total", "2024-02-30 12:00", "2024-03-14 25:00", "45365"])
def test_a_row_without_a_usable_time_is_reported(read, stamp):
    found = read(stamps("2024-03-14 12:00", stamp, "2024-03-14 12:02"))
    assert found.values["ghi"] == [0, 2]
    assert "left out 1 row without a usable time (first on line 3" in found.warnings[0]


def test_rows_that_share_a_time_are_all_kept_in_the_files_order(read):
    found = read(stamps("2024-03-14 12:01", "2024-03-14 12:00", "2024-03-14 12:01"))
    assert found.values["ghi"] == [1, 0, 2]
    assert "1 row with the time of another row (first on line 4" in found.warnings[0]


def local_clock(zone, start, minutes, count):
    """True instants, and rows that hold each one's local stamp and its index."""
    first = datetime.fromisoformat(start).replace(tzinfo=UTC)
    instants = [first + timedelta(minutes=minutes * row) for row in range(count)]
    rows = [f"{t.astimezone(ZoneInfo(zone)):%Y-%m-%d %H:%M},{i}\n" for i, t in enumerate(instants)]
    return [f"{t:%Y-%m-%dT%H:%M}:00.000Z" for t in instants], rows


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(
    ("zone", "start", "minutes", "count"),
    [
        ("America/Denver", "2024-03-10 06:00", 10, 40),
        ("America/Denver", "2024-11-03 05:00", 10, 40),
        ("America/Denver", "2024-11-03 05:00", 10, 15),  # ends in the first pass
        ("America/Denver", "2024-11-03 08:20", 10, 15),  # begins in the second
        ("Europe/Berlin", "2023-10-01 00:00", 60, 24 * 400),
        ("America/Santiago", "2024-04-07 00:00", 15, 30),  # changes at midnight
        ("Australia/Lord_Howe", "2024-04-06 13:00", 10, 30),  # by half an hour
    ],
)
def test_the_rows_order_settles_daylight_saving(read, zone, start, minutes, count, direction):
    times, rows = local_clock(zone, start, minutes, count)
    found = read("time,ghi\n" + "".join(rows[::direction]), zone=zone)
    assert (found.times, found.values["ghi"]) == (times, list(range(count)))


def test_a_repeated_hour_in_shuffled_rows_needs_the_option(read):
    times, rows = local_clock("America/Denver", "2024-11-03 05:00", 10, 40)
    random.Random(1).shuffle(rows)
    text = "time,ghi\n" + "".join(rows)
    with pytest.raises(EdgedError, match=r"occurred twice in America/Denver.*--repeated-hour"):
        read(text, zone="America/Denver")
    assert read(text, zone="America/Denver", repeated_hour="earlier").times == times


@pytest.mark.parametrize(("choice", "hour"), [("earlier", "07"), ("later", "08")])
def test_the_option_places_a_lone_row_of_the_repeated_hour(read, choice, hour):
    text = stamps("2024-11-03 00:30", "2024-11-03 01:30", "2024-11-03 02:30")
    found = read(text, zone="America/Denver", repeated_hour=choice)
    assert found.times[1] == f"2024-11-03T{hour}:30:00.000Z"


@pytest.mark.parametrize("day", ["2024-03-10", "2024-11-03"])
def test_a_logger_on_standard_time_is_sent_to_a_fixed_offset(read, day):
    with pytest.raises(EdgedError, match="use --timezone=-07:00"):
        read(stamps(*(f"{day} 0{hour}:30" for hour in range(5))), zone="America/Denver")


@pytest.mark.parametrize(
    ("text", "hours"), [("-7", -7), ("UTC+5:30", 5.5), ("+0100", 1), ("asia/tokyo", 9), ("utc", 0)]
)
def test_zones_are_names_or_offsets(text, hours):
    assert datetime(2024, 1, 1, tzinfo=parse_zone(text)).utcoffset() == timedelta(hours=hours)


def test_an_unknown_zone_gets_the_near_match():
    with pytest.raises(ValueError, match='Did you mean "America/Denver"'):
        parse_zone("Denver")


def test_a_stamp_padded_to_the_line_limit_does_not_stall_the_reader(read):
    padded = "2024-03-14 12:01" + " " * 100_000 + "?"
    assert read(stamps("2024-03-14 12:00", padded, "2024-03-14 12:02")).values["ghi"] == [0, 2]
