from edged.daemon.clock import ClockWatch, with_clock_flags
from edged.sample import Channel

CHANNELS = (
    Channel("cell.irradiance", "point", "W/m2"),
    Channel("poa", "sensor", "W/m2", uses_sun=True),
)


def judged(watch, times, synced=False, trusted=False):
    return [watch.judge(time_ms, synced=synced, trusted=trusted) for time_ms in times]


def test_clock_behind_the_store_is_flagged_until_it_has_passed_it():
    watch = ClockWatch(last_stored_ms=2000)
    assert judged(watch, [1000, 2000], trusted=True) == ["behind", "behind"]
    assert watch.health()["problems"]
    assert judged(watch, [3000], trusted=True) == ["trusted"]
    assert not watch.health()["problems"]


def test_step_back_while_running_is_flagged():
    assert judged(ClockWatch(None), [5000, 1000, 6000]) == ["unsynced", "behind", "unsynced"]


def test_one_sample_from_a_far_future_does_not_condemn_a_synchronised_clock():
    watch = ClockWatch(last_stored_ms=4_000_000_000_000)
    assert judged(watch, [1000], synced=True) == ["synced"]
    assert judged(watch, [2000]) == ["unsynced"]


def test_lasting_doubt_logs_once_and_once_on_recovery(caplog):
    caplog.set_level("INFO")
    watch = ClockWatch(None)
    judged(watch, range(1, 50))
    judged(watch, range(50, 99), synced=True)
    assert [record.levelname for record in caplog.records] == ["WARNING", "INFO"]


def test_unsynchronised_clock_flags_only_what_depends_on_the_sun():
    flags = with_clock_flags({"poa": ("stuck",)}, "unsynced", CHANNELS)
    assert flags == {"poa": ("stuck", "clock_unsynced")}


def test_clock_behind_flags_every_value():
    flags = with_clock_flags({}, "behind", CHANNELS)
    assert flags == {"cell.irradiance": ("clock_behind",), "poa": ("clock_behind",)}


def test_good_clock_adds_no_flag():
    assert with_clock_flags({}, "synced", CHANNELS) == {}
