"""The fault run and the fleet of `benchmarks/`, at a size for every commit."""

from benchmarks.faults import LINK_FAULTS, Tally, describe_sample, fault_run, tally
from benchmarks.fleet import fleet_run
from edged.sample import Stored
from tests.support.stores import sample


async def test_every_committed_sample_arrives_through_kills_and_broken_links(tmp_path):
    result = await fault_run(tmp_path, kills=4, seed=1)
    assert result.faults.keys() >= {"kill", *LINK_FAULTS}
    assert result.refusals_seen
    assert not result.never_accepted
    assert result.samples.is_sound, result
    assert result.records.is_sound, result


def test_tally_finds_each_kind_of_fault():
    def message(seq, second):
        return {"stream": "a", "seq": seq} | describe_sample(sample(second))

    committed = [Stored("a", seq, sample(seq)) for seq in (1, 2, 3, 4)]
    messages = [message(1, 1), message(1, 1), message(3, 30), message(4, 4), message(4, 40)]
    assert tally(committed, [*messages, message(5, 5)], describe_sample) == Tally(
        committed=4, repeats=2, missing=1, altered=1, never_committed=1, numbers_reused=1
    )


async def test_hundred_stations_that_reconnect_at_once_all_drain(tmp_path):
    result = await fleet_run(tmp_path, stations=100, backlog=20, sensors=2)
    assert (result.stations_complete, result.set_aside) == (100, 0)
