import gzip
import io
import json
import zipfile
from datetime import date, datetime
from decimal import Decimal

import pytest

from midp.errors import InputError
from midp.published.index_data import read_published
from trading import real_data

DAY = date(2025, 10, 26)  # it has 50 periods
FIGURES = {
    ("APXMIDP", DAY, 50): (Decimal("-3.05"), Decimal("1200.125")),
    ("N2EXMIDP", DAY, 50): (0, 0),
}
OLD_HEADER = (
    "SETTLEMENT_DATE,SETTLEMENT_PERIOD,MARKET_INDEX_DATA_PROVIDER,"
    " MARKET_INDEX_VOLUME,MARKET_INDEX_PRICE\r\n"
)
OLD = OLD_HEADER + "2025-10-26,50,APXMIDP ,1200.125,-3.05\n2025-10-26,50,N2EXMIDP,0,0\n"
NEW = (
    "Settlement Date,Settlement Period,Market Index Data Provider Id,"
    "Market Index Volume (MWh),Market Index Price (£/MWh)\n"
    "26 October 2025,50,APXMIDP ,1200.125,-3.05\n26 October 2025,50,N2EXMIDP,0,0\n"
)
ROWS = [
    {
        "dataset": "MID",
        "startTime": "2025-10-26T23:30:00Z",
        "dataProvider": provider,
        "settlementDate": "2025-10-26",
        "settlementPeriod": 50,
        "price": price,
        "volume": volume,
    }
    for provider, price, volume in [("APXMIDP", -3.05, 1200.125), ("N2EXMIDP", 0.0, 0.0)]
]
INSIGHTS_CSV = "Dataset,StartTime,DataProvider,SettlementDate,SettlementPeriod,Price,Volume\n" + (
    "".join(",".join(map(str, row.values())) + "\n" for row in ROWS)
)


def zipped(*contents):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for place, content in enumerate(contents):
            archive.writestr(f"{place}.csv", content)
    return packed.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(*contents):
        paths = [tmp_path / f"file{place}" for place in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_published(paths, read.warnings.append)

    read.warnings = []
    return read


SAVED = {
    "older portal": OLD,
    "newer portal": NEW.encode("latin-1"),
    "insights dataset": json.dumps({"data": ROWS}),
    "insights stream": json.dumps(ROWS),
    "insights market index": json.dumps({"metadata": {"datasets": ["MID"]}, "data": ROWS}),
    "insights csv": INSIGHTS_CSV,
    "byte-order mark": NEW.encode("utf-8-sig"),
    "utf-16 with tabs": NEW.replace(",", "\t").encode("utf-16"),
    "decimal commas": NEW.replace(",", ";").replace(".", ","),
    "thousands": NEW.replace("1200.125", '"1,200.125"'),
    "thousands with points": NEW.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "title, blank rows and CR": f"Market Index Data\n\n{NEW},,,,\n".replace("\n", "\r"),
    "two downloads joined": NEW + NEW,
    "slashed dates": OLD.replace("2025-10-26", "26/10/2025"),
    "short dates": OLD.replace("2025-10-26", "26-Oct-25"),
    "no-break spaces": NEW.replace("26 October ", "26\u00a0October\u00a0"),
    "serial dates": OLD.replace("2025-10-26", "45956"),
    "float noise": OLD.replace("-3.05", "-3.0499999999999998"),
    "gzip": gzip.compress(OLD.encode()),
    "zip": zipped(OLD),
}


@pytest.mark.parametrize("form", SAVED)
def test_every_layout_gives_the_same_exact_figures_however_it_is_saved(read, form):
    assert read(SAVED[form]) == FIGURES
    assert read.warnings == []


def test_a_workbook_is_read_like_its_csv(read):
    import openpyxl

    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(OLD_HEADER.strip().split(","))
    book.active.append([datetime(2025, 10, 26), 50, "APXMIDP ", 1200.125, -3.05])
    book.active.append([datetime(2025, 10, 26), 50, "N2EXMIDP", 0, 0])
    book.save(saved)
    assert read(saved.getvalue()) == FIGURES


def test_a_blank_row_is_missing_and_not_zero(read):
    assert list(read(OLD.replace(",0,0", ",,"))) == [("APXMIDP", DAY, 50)]
    assert "line 3 has no figures" in read.warnings[0]


def test_an_answer_with_no_rows_has_no_figures(read):
    assert read('{"data": []}') == {}


def test_of_two_files_that_disagree_the_later_wins_with_a_warning(read):
    assert read(OLD.replace("-3.05", "7"), NEW) == FIGURES
    assert "on 1 figure, first APXMIDP 2025-10-26 period 50" in read.warnings[0]


def test_a_start_time_that_is_not_its_periods_is_pointed_out(read):
    assert read(INSIGHTS_CSV.replace("23:30", "22:30")) == FIGURES
    assert "line 2: the start time" in read.warnings[0]


REFUSED = {
    "line 4 contradicts line 2": OLD + "2025-10-26,50,APXMIDP,1200.125,4\n",
    "line 2: 2025-10-27 has periods 1 to 48, not 50": OLD.replace("-26", "-27"),
    "line 2, SETTLEMENT_DATE '10/26/2025': no such date": OLD.replace("2025-10-26", "10/26/2025"),
    "line 3, MARKET_INDEX_DATA_PROVIDER 'X': expected APXMIDP": OLD.replace("N2EXMIDP", "X"),
    "line 2, MARKET_INDEX_PRICE 'inf': expected a number": OLD.replace("-3.05", "inf"),
    "line 2: expected both a price and a volume": OLD.replace("-3.05", ""),
    "line 2: the volume is negative": OLD.replace("1200.125,-3.05", "-3.05,1200.125"),
    "line 3 has 4 cells": OLD.removesuffix(",0\n"),
    "line 2 has 6 cells": OLD.replace("1200", "1,200"),
    "a point or a comma": OLD_HEADER.replace(",", ";") + "2025-10-26;1;APXMIDP;1,200;3\n",
    "no column gives Price": OLD.replace("INDEX_PRICE", "COST"),
    "two columns for Price": INSIGHTS_CSV.replace("Dataset", "Price"),
    "line 1 is not JSON": json.dumps(ROWS)[:-5],
    "expected a list of rows": '{"status": 400}',
    "is empty": "\n",
    "damaged or cut off": gzip.compress(OLD.encode())[:-9],
    "it holds 2 files": zipped(OLD, NEW),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_fault_is_refused_with_its_file_and_line(read, cause):
    with pytest.raises(InputError, match=f"file0.*{cause}"):
        read(REFUSED[cause])


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("MID_2021.csv", 365 * 96),
        ("MID_2022.csv", 365 * 96),
        ("MID_2024.csv", 366 * 96),
        ("insights-market-index-2026-08.json", 290),
    ],
)
def test_elexons_real_files_are_read_whole(name, rows):
    assert len(read_published([real_data(name)], pytest.fail)) == rows
