import json
from html.parser import HTMLParser

import pytest

from plpkit import FailureData
from plpkit._report import describe, draw, printable, to_html, to_json, to_text
from plpkit.datasets import load_crow, load_sonata
from tests.report.helpers import AWKWARD, COUNTS, TWO_PHASES, analysis_of, awkward_fleet, result_of


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.addresses, self.attributes, self.text = [], set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.attributes |= {name for name, _ in attrs}
        self.addresses += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def strict_json(result):
    return json.loads(to_json(result), parse_constant=pytest.fail)


def test_an_open_bound_is_null():
    age = strict_json(result_of(load_sonata(), target_mtbf=70))["answer"]["target"]["age"]
    assert age["high"] is None
    assert 0 <= age["low"] < age["estimate"]


def test_a_lambda_beyond_floating_point_is_null_and_not_zero():
    content = strict_json(result_of(FailureData.from_times([9970, 9985, 9990, 9996, 10_000])))
    assert content["lambda"] is None
    assert "beyond the range" in content["notes"][0]["text"]


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "cp437", "utf-8"])
def test_text_fits_the_terminal(encoding):
    text = to_text(describe(analysis_of(load_crow(), name="ポンプ").result), encoding)
    assert text.encode(encoding).decode(encoding) == text
    assert ("β = 0.490" if encoding == "utf-8" else "beta = 0.490") in text


def test_users_text_cannot_steer_a_terminal():
    text = to_text(describe(analysis_of(awkward_fleet(), name=AWKWARD).result))
    assert text.replace("\n", "").isprintable()
    assert text.splitlines()[0].endswith(r"\x1b[2J\u202e")


def test_the_report_is_one_file_in_which_users_text_stays_text():
    analysis = analysis_of(awkward_fleet(), name=AWKWARD)
    document, pictures = describe(analysis.result), draw(analysis)
    html = to_html(document, pictures)
    page = Page(html)
    assert [each.remarks for each in pictures if not each.png] == []
    assert len(page.addresses) == len(pictures) + 1
    assert all(address.startswith("data:") for address in page.addresses)
    assert not any(word in html for word in ("http:", "https:", "<script", "@import", "url("))
    assert "onerror" not in page.attributes
    assert printable(AWKWARD) in page.text
    for section in document.sections:
        assert all(sentence in page.text for sentence in section.sentences + section.remarks)


@pytest.mark.parametrize(
    ("data", "parts"),
    [
        (COUNTS, {"answer", "checks", "alternative", "comparison"}),
        (TWO_PHASES, {"answer", "checks", "change", "chart", "alternative", "comparison"}),
        (FailureData.from_times([3, 9]), {"answer", "checks", "chart", "alternative"}),
    ],
    ids=["counts", "two phases", "two failures"],
)
def test_the_plots_suit_the_data(data, parts):
    pictures = draw(analysis_of(data))
    assert {each.part for each in pictures} == parts
    assert [each.remarks for each in pictures if not each.png] == []
