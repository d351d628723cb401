"""Parties' energy imbalance volumes. A positive one is long: the party is paid for it."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from pathlib import Path

from midp.errors import InputError
from midp.published.periods import PERIOD_HEADINGS, periods_in
from midp.published.sheet import read_sheet

_PARTY, _ACCOUNT, _VOLUME = "Party", "Account", "Imbalance Volume"
_HEADINGS = PERIOD_HEADINGS | {
    _PARTY: ("party", "partyid", "bscparty", "bscpartyid"),
    _ACCOUNT: ("account", "energyaccount", "pcflag"),
    _VOLUME: ("imbalancevolume", "energyimbalancevolume", "accountenergyimbalancevolume", "qaei"),
}

Imbalances = dict[str, dict[tuple[date, int], Decimal]]


def read_imbalances(path: Path) -> Imbalances:
    """MWh by party, then Settlement Day and period. A party's accounts are summed."""
    sheet = read_sheet(path, _HEADINGS, "a file of imbalance volumes", optional=[_ACCOUNT])
    parties, periods = sheet.column(_PARTY, _party), periods_in(sheet)
    accounts = sheet.column(_ACCOUNT, str) if _ACCOUNT in sheet.cells else [""] * len(parties)
    (volumes,) = sheet.numbers(_VOLUME)
    first_rows: dict[tuple[object, ...], int] = {}
    imbalances: Imbalances = defaultdict(dict)
    for row, key in enumerate(zip(parties, periods, accounts, strict=True)):
        party, period, _ = key
        earlier, volume = first_rows.setdefault(key, row), volumes[row]
        if volume != volumes[earlier]:
            raise sheet.contradiction(row, earlier)
        if earlier == row and volume is not None:
            imbalances[party][period] = imbalances[party].get(period, 0) + volume
    return dict(imbalances)


def _party(text: str) -> str:
    if not text:
        raise InputError("expected the party's id")
    return text
