"""Market Index Data as a table, CSV or JSON."""

import json
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from midp.methodology.formula import Figures
from midp.methodology.periods import UK, SettlementPeriod
from midp.methodology.providers import Provider
from midp.phrases import utc_text


class Row(NamedTuple):
    provider: Provider
    period: SettlementPeriod
    figures: Figures


def as_csv(rows: Iterable[Row]) -> str:
    lines = ["StartTime,DataProvider,SettlementDate,SettlementPeriod,Price,Volume"]
    lines += [
        f"{utc_text(period.start)},{provider},{period.day},{period.number},{figures.price},{figures.volume}"
        for provider, period, figures in rows
    ]
    return "\n".join(lines) + "\n"


def as_json(rows: Iterable[Row]) -> str:
    """Figures are strings, so that no reader turns them into binary floats unasked."""
    documents = [
        {
            "startTime": utc_text(period.start),
            "dataProvider": provider,
            "settlementDate": str(period.day),
            "settlementPeriod": period.number,
            "price": str(figures.price),
            "volume": str(figures.volume),
            "tradedPrice": str(figures.traded_price),
            "tradedVolume": str(figures.traded_volume),
            "defaulted": figures.defaulted,
        }
        for provider, period, figures in rows
    ]
    return json.dumps(documents, indent=2) + "\n"


def as_table(rows: Iterable[Row]) -> str:
    cells = [("Provider", "Date", "Period", "UK time", "Price £/MWh", "Volume MWh", "")]
    cells += [
        (
            provider.value,
            str(period.day),
            str(period.number),
            f"{period.start.astimezone(UK):%H:%M %Z}",
            f"{figures.price:,}",
            f"{figures.volume:,}",
            f"defaulted: {figures.traded_volume:,} MWh counted" if figures.defaulted else "",
        )
        for provider, period, figures in rows
    ]
    return aligned(cells, "<<><>><")


def aligned(rows: Sequence[Sequence[str]], alignment: str) -> str:
    """Columns of text. `alignment` has < or > for each."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(
            f"{cell:{side}{width}}"
            for cell, side, width in zip(row, alignment, widths, strict=True)
        )
        for row in rows
    ]
    return "".join(f"{line.rstrip()}\n" for line in lines)
