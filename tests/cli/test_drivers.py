import json

from click.testing import CliRunner

from edged.cli.drivers import command
from edged.devices.library import profile_names
from tests.support.command import edged


def output(*arguments):
    return CliRunner().invoke(command, arguments, catch_exceptions=False).output


def test_list_names_each_profile_and_says_that_none_was_tried():
    listed = edged("drivers").stdout
    assert all(name in listed for name in ("imt-si-rs485", "kipp-smp", "hukseflux-sr"))
    assert "Tried on hardware: none" in listed
    assert [profile["name"] for profile in json.loads(output("--json"))] == profile_names()


def test_every_profile_is_shown_with_its_sources():
    for name in profile_names():
        shown = output(name)
        assert "Not tried on hardware" in shown
        assert "Sources:" in shown
        assert all(point in shown for point in json.loads(output(name, "--json"))["points"])


def test_profile_shows_its_factory_line_and_range_codes():
    assert "9600 8N2, unit 1" in output("eko-m")
    assert "0x004c: 0 to 150 mV" in output("adam-4117")


def test_misspelt_name_gets_the_near_match():
    done = edged("drivers", "kip-smp")
    assert done.returncode == 1
    assert 'Did you mean "kipp-smp"?' in done.stderr
