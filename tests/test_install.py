"""The wheel, the installer and the unit. Dependencies come from this environment, not a network."""

import os
import subprocess
import sys
import sysconfig
import zipfile

import pytest

from tests.support.needs import ROOT, program

STATION = '[station]\nid = "roof"\nlatitude = 39.74\nlongitude = -105.18\n'


def run(*command, **options):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    # Through the source archive, so that this too is known to be whole.
    built = run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT)
    assert built.returncode == 0, built.stderr
    return next(folder.glob("*.whl"))


def test_wheel_has_one_top_level_name_and_carries_profiles_examples_and_unit(wheel):
    names = set(zipfile.ZipFile(wheel).namelist())
    assert {name.split("/")[0] for name in names if ".dist-info/" not in name} == {"edged"}
    for folder in ("drivers", "config", "systemd"):
        files = [file for file in (ROOT / folder).rglob("*") if file.is_file()]
        assert files
        assert {f"edged/_bundled/{file.relative_to(ROOT)}" for file in files} <= names


def test_systemd_accepts_the_unit():
    done = run(program("systemd-analyze"), "verify", ROOT / "systemd/edged.service")
    assert done.returncode == 0
    assert "edged.service" not in done.stderr


@pytest.mark.timeout(400)
def test_installer_installs_a_working_edged_and_upgrades_without_touching_data(wheel, tmp_path):
    root = tmp_path / "root"
    # A path entry brings the dependencies, but not the editable edged, which needs a .pth file.
    env = os.environ | {
        "EDGED_ROOT": str(root),
        "PYTHON": sys.executable,
        "PYTHONPATH": sysconfig.get_path("purelib"),
        "PIP_NO_INDEX": "1",
        "PIP_NO_DEPS": "1",
        "PIP_IGNORE_INSTALLED": "1",
    }

    def install():
        return run(ROOT / "systemd/install.sh", wheel, env=env, cwd=tmp_path)

    first = install()
    assert first.returncode == 0, first.stderr
    assert (root / "etc/systemd/system/edged.service").exists()
    command, current = root / "usr/local/bin/edged", root / "opt/edged/current"
    demo = run(command, "demo", "--duration", 1, env=env, cwd=tmp_path)
    assert demo.returncode == 0, demo.stderr
    assert "poa_cell" in demo.stdout

    release, station = current.resolve(), root / "etc/edged/station.toml"
    station.write_text(STATION + "colour = 1\n")
    refused = install()
    assert refused.returncode == 1
    assert "Nothing was changed" in refused.stderr
    assert list(release.parent.iterdir()) == [release] == [current.resolve()]

    station.write_text(STATION)
    assert install().returncode == 0
    assert current.resolve() != release
    assert station.read_text() == STATION
    assert run(command, "--version", env=env).stdout.startswith("edged ")
