"""Every trade file that a release's own tests read, as record_trade_files.py kept them."""

import json
import lzma
from dataclasses import replace
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from midp.methodology.providers import Provider
from midp.methodology.rules import built_in_rules
from midp.tables.refusal import Refusal
from midp.trades.files import calculate_files
from midp.trades.provider_settings import load_settings
from midp.trades.reader_version import CURRENT_READER, ReaderVersion

RELEASES = {
    "8d5a48a": ReaderVersion.FIRST,
    "be1df96": ReaderVersion.USUAL_NAMES,
    "e3fdbc0": ReaderVersion.JUDGES_CELLS,
}
ZERO, REFUSED = ["0.00", "0.000"], "refused"
NINE, HALF_PAST = "2026-11-18 09:00:00+00:00", "2026-11-18 09:30:00+00:00"
# What today's reader gives where a release was wrong, by the name of the file's test.
CORRECTED = {
    "test_reading.py::test_what_could_hide_a_wrong_figure_draws_a_warning"
    "[content1-classified by window alone: Auktion]": {NINE: ZERO, HALF_PAST: ZERO},
    # Its settings count the auction.
    "test_qualifying.py::test_an_auctions_trade_is_not_priced[native]": {
        NINE: ["91.25", "200.000"]
    },
    "misread: an auction": {NINE: ZERO},
    "misread: a cancellation": REFUSED,
    "misread: a zone": {"2026-11-18 08:00:00+00:00": ["80.00", "30.000"]},
}


def records(commit):
    path = Path(__file__).with_name(f"trade-files-{commit}.json.xz")
    return json.loads(lzma.decompress(path.read_bytes()))


def figures(record, reader, path):
    path.write_bytes(record["content"].encode("latin-1"))
    settings = load_settings((record["settings"] or "format = 1").encode(), "settings.toml")
    zone, provider = record["zone"] and ZoneInfo(record["zone"]), Provider(record["provider"])
    try:
        results = calculate_files(
            [path], provider, built_in_rules(), zone, len, replace(settings, reader=reader)
        )
    except Refusal:
        return REFUSED
    return {str(each.period.start): list(map(str, each.figures.index)) for each in results}


@pytest.mark.long
def test_todays_reader_gives_each_releases_figures_apart_from_those_it_corrects(tmp_path):
    # The second release kept most of the first's tests.
    distinct = {json.dumps(each): each for commit in RELEASES for each in records(commit)}
    assert len(distinct) > 200
    differing = {}
    for record in distinct.values():
        found = figures(record, CURRENT_READER, tmp_path / "trades")
        if found != record["figures"]:
            differing[record["test"]] = found
    assert differing == CORRECTED


@pytest.mark.parametrize("commit", RELEASES)
def test_a_drop_that_a_release_misread_still_gives_what_it_gave(commit, tmp_path):
    misread = [each for each in records(commit) if each["test"] in CORRECTED]
    assert len(misread) >= 3
    for record in misread:
        assert figures(record, RELEASES[commit], tmp_path / "trades") == record["figures"]
