import pytest

from edged.errors import EdgedError
from edged.text.csv_cells import safe_text
from edged.text.output import refuse_to_overwrite, replacing


def test_a_failure_leaves_the_old_file_and_no_draft(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(KeyError), replacing(path) as file:
        file.write("new")
        raise KeyError
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_link_stays_a_link_and_the_mode_is_kept(tmp_path):
    path, link = tmp_path / "out.csv", tmp_path / "link.csv"
    path.touch(0o600)
    link.symlink_to(path)
    with replacing(link) as file:
        file.write("süd\r\n")
    assert link.is_symlink()
    assert (path.read_bytes(), path.stat().st_mode & 0o777) == ("süd\r\n".encode(), 0o600)


@pytest.mark.parametrize(("name", "cause"), [(".", "is a folder"), ("no/out.csv", "not exist")])
def test_a_place_that_cannot_be_written_is_explained(tmp_path, name, cause):
    with pytest.raises(EdgedError, match=cause), replacing(tmp_path / name):
        pass


def test_a_precious_file_is_known_by_any_name(tmp_path):
    precious = {tmp_path / "here": "the input", tmp_path / "to come": "the log"}
    (tmp_path / "here").touch()
    (tmp_path / "hard").hardlink_to(tmp_path / "here")
    refuse_to_overwrite(tmp_path / "other", precious)
    for name, what in (("hard", "the input"), (f"../{tmp_path.name}/to come", "the log")):
        with pytest.raises(EdgedError, match=what):
            refuse_to_overwrite(tmp_path / name, precious)


def test_text_that_a_spreadsheet_would_run_is_defused():
    texts = ["=1+1", " @x", "\tx", "W/m2"]
    assert [safe_text(text) for text in texts] == ["'=1+1", "' @x", "'\tx", "W/m2"]
