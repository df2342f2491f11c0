"""The main benchmark still runs and counts rightly. Its times are not judged."""

from benchmarks.live import side_by_side
from benchmarks.rig import Load


def test_every_register_polled_is_counted_at_the_subscriber(tmp_path):
    figures = side_by_side(tmp_path, tmp_path, Load(cells=1), seconds=4, alone=True)
    ours = figures["edged"]
    assert ours["values"] == 4 * ours["corrected_values"] > 0
    assert ours["cpu_s_per_1000_values"] > 0
    assert ours["resident_mib"] > 20
