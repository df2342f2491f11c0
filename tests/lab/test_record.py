from html.parser import HTMLParser

import pytest

from tests.support.lab import PAIR, clear_days


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def test_the_record_stands_alone_plots_every_series_and_keeps_names_as_text(lab, tmp_path):
    hostile = "<script>alert(1)</script>"
    frame = clear_days()
    lab.record(frame.assign(V=0.0124 * frame.G, **{hostile: frame.G}))
    pair = ("--sensor", "test", "--reference", hostile)
    report = lab.json("calibrate", *pair, "--report", tmp_path / "record.html")

    page = Page(tmp_path / "record.html")
    assert hostile in page.text
    assert not [tag for tag, given in page.tags if tag == "script" or {"src", "href"} & set(given)]
    dots = [given for tag, given in page.tags if tag == "circle" and given["class"] == "kept"]
    assert len(dots) == 3 * report["series_kept"]
    assert "sensitivity = 0.0124" in page.text
    assert "no conformity" in page.text


@pytest.mark.parametrize("name", ["log.csv", "station.toml", "link.html"])
def test_the_record_never_replaces_an_input(lab, tmp_path, name):
    lab.log.write_text("precious")
    (tmp_path / "link.html").symlink_to(lab.log)
    assert "not overwritten" in lab.refusal("calibrate", *PAIR, "--report", tmp_path / name)
    assert lab.log.read_text() == "precious"
