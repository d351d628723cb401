"""A provider's ledger for an EFA day, as the stack holds it."""

from datetime import date
from pathlib import Path
from typing import NamedTuple

from midp.aws.stack import Stack
from midp.ingestion.manifest import Manifest
from midp.methodology.providers import Provider
from midp.trades.database import Database
from midp.trades.ledger import Ledger


class StoredLedger(NamedTuple):
    ledger: Ledger
    manifest: Manifest
    path: Path  # in the database's scratch folder
    etag: str


def ledger_key(provider: Provider, day: date) -> str:
    return f"ledger/provider={provider}/day={day}/trades.parquet"


def fetch_ledger(
    stack: Stack, database: Database, provider: Provider, day: date
) -> StoredLedger | None:
    """Download the file and read its manifest. None if the day has no ledger."""
    key, path = ledger_key(provider, day), database.scratch / f"{provider}-{day}.parquet"
    held = stack.ledger.download(key, path)
    if held is None:
        return None
    ledger = Ledger(database)
    return StoredLedger(ledger, Manifest.read(ledger.manifest_of(path), key), path, held.etag)


def load_ledger(
    stack: Stack, database: Database, provider: Provider, day: date
) -> StoredLedger | None:
    """Also make its rows the table `ledger`, in place of any loaded before."""
    if stored := fetch_ledger(stack, database, provider, day):
        stored.ledger.hold(stored.path)
    return stored
