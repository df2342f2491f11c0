import os
import shlex
import subprocess

import click
import pytest
from click.testing import CliRunner

from edged import __version__
from edged.cli.main import TASKS, cli, main
from tests.support.command import EDGED, edged
from tests.support.needs import program


def leaves(group=cli, words=()):
    context = click.Context(group)
    for name in group.list_commands(context):
        command = group.get_command(context, name)
        if isinstance(command, click.Group):
            yield from leaves(command, (*words, name))
        else:
            yield (*words, name), command


def test_version():
    assert edged("--version").stdout == f"edged {__version__}\n"


def test_help_groups_every_command_by_task_and_has_no_colour_when_piped():
    text = edged("--help").stdout
    assert "\x1b" not in text
    for task, names in TASKS.items():
        section = text.split(f"{task}:\n")[1].split("\n\n")[0]
        assert [line.split()[0] for line in section.splitlines()] == list(names)
        assert "..." not in section


def test_each_command_has_an_example_whose_options_exist():
    for words, command in leaves():
        call = f"edged {' '.join(words)}"
        lines = [line for line in (command.epilog or "").splitlines() if call in line]
        assert lines, f"{call} has no example"
        known = {flag for p in command.params for flag in (*p.opts, *p.secondary_opts)}
        for line in lines:
            arguments = line.split(call)[1].split("|")[0].split()
            used = {word.split("=")[0] for word in arguments if word.startswith("--")}
            assert used <= known, line


def test_mistyped_command_gets_the_near_match():
    done = edged("stauts")
    assert done.returncode == 2
    assert 'Did you mean "status"?' in done.stderr


def test_missing_station_file_is_named(tmp_path):
    done = edged("run", env=os.environ | {"EDGED_CONFIG": str(tmp_path / "absent.toml")})
    assert done.returncode == 1
    assert "absent.toml" in done.stderr


@pytest.mark.parametrize(
    ("typed", "offered"), [("edged sta", ["status"]), ("edged status --wa", ["--watch"])]
)
def test_bash_completes_commands_and_options(typed, offered):
    script = f"""
        eval "$({shlex.quote(EDGED)} completion bash)"
        COMP_WORDS=({typed}); COMP_CWORD={typed.count(" ")}
        _edged_completion {shlex.quote(EDGED)}
        echo "${{COMPREPLY[@]}}"
    """
    done = subprocess.run([program("bash"), "-c", script], capture_output=True, text=True)
    assert done.stdout.split() == offered, done.stderr


@pytest.mark.parametrize(
    ("typed", "mend"),
    [
        ("reload", "`sudo systemctl reload edged`; without the service, send SIGHUP"),
        ("stop", "`sudo systemctl stop edged`"),
        ("check roof.toml", "write --config roof.toml"),
        ("run roof.toml", "write --config roof.toml"),
        ("init --latitude 48,5", "'48,5' is not a number. Write it with a decimal point"),
        ("probe --timeout 300ms", "'300ms' is not a number"),
        ("probe --unit 0x10", "'0x10' is not a whole number"),
    ],
)
def test_common_slip_is_answered_with_its_mend(typed, mend):
    done = CliRunner().invoke(cli, typed.split())
    assert done.exit_code == 2
    assert mend in done.stderr


def test_config_is_not_offered_by_a_command_that_lacks_it():
    done = CliRunner().invoke(cli, ["drivers", "a.toml", "b.toml"])
    assert "extra argument" in done.stderr
    assert "--config" not in done.stderr


def test_ctrl_c_that_click_does_not_catch_ends_without_a_traceback(monkeypatch):
    def interrupted(**_):
        raise KeyboardInterrupt

    monkeypatch.setattr("edged.cli.main.cli", interrupted)
    with pytest.raises(SystemExit, match="1"):
        main()
