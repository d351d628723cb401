"""A pytest plugin that records the trade files of a release's tests, with that release's figures.

Run it in a checkout of the release, with this folder and that checkout's layers/core on PYTHONPATH:

RECORD_TO=<this folder>/trade-files-<commit>.json.xz pytest -p record_trade_files
"""

import json
import lzma
import os
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from midp.errors import InputError
from midp.methodology.rules import built_in_rules
from midp.trades import reader
from midp.trades.files import calculate_files
from midp.trades.provider_settings import load_settings

LARGEST_FILE = 400_000
# A property test or a replay reads any number of files that are much alike.
MOST_OF_A_CASE = 3

_TERMS = "2026-11-18T08:00:00,2026-11-18T09:00:00,2026-11-18T09:30:00"
_EXPORT = "tradeExecTime,dlvryStart,dlvryEnd,price,volumeMW"
_MAPPING = """format = 1
[columns]
trade_time = "At (CET)"
delivery_start = "From (CET)"
delivery_end = "To (CET)"
price = "Price"
volume_mw = "MW"
"""
# The first two releases misread these, and a drop that they took must still give what it gave.
MISREAD = {
    "misread: an auction": (f"{_EXPORT},name\n{_TERMS},80,60,IDA1\n", None),
    "misread: a cancellation": (f"{_EXPORT},Event\n{_TERMS},80,60,CANCELLED\n", None),
    "misread: a zone": (f"At (CET),From (CET),To (CET),Price,MW\n{_TERMS},80,60\n", _MAPPING),
}

_Reader = getattr(reader, "_TradeFileReader", None) or reader._Reading
_read = _Reader.read
_seen, _cases = {}, Counter()


def _recording(self):
    file, test = self.file, os.environ.get("PYTEST_CURRENT_TEST", "").rpartition(" ")[0]
    checked = _read(self)
    is_small = file.path.is_file() and file.path.stat().st_size <= LARGEST_FILE
    if is_small and _cases[test] < MOST_OF_A_CASE:
        settings = file.settings.content and file.settings.content.decode("utf-8-sig")
        reading = file.path.read_bytes(), settings, file.zone, file.provider
        _cases[test] += reading not in _seen
        _seen.setdefault(reading, test.rpartition("/")[2][:160])
    return checked


def pytest_sessionstart():
    _Reader.read = _recording


def pytest_sessionfinish():
    _Reader.read = _read
    for name, (content, settings) in MISREAD.items():
        _seen[content.encode(), settings, None, reader.Provider.EPEX] = name
    records = []
    with TemporaryDirectory() as folder:
        path = Path(folder, "trades")
        for (content, settings, zone, provider), test in _seen.items():
            path.write_bytes(content)
            given = load_settings((settings or "format = 1").encode(), "settings")
            try:
                results = calculate_files([path], provider, built_in_rules(), zone, len, given)
            except InputError:
                continue  # it needs the rules of its own test
            figures = {str(e.period.start): list(map(str, e.figures.index)) for e in results}
            reading = {"settings": settings, "zone": zone and str(zone), "provider": provider}
            text = content.decode("latin-1")
            records.append({"test": test, **reading, "figures": figures, "content": text})
    Path(os.environ["RECORD_TO"]).write_bytes(lzma.compress(json.dumps(records).encode(), preset=9))
