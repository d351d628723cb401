"""Reads one version of an uploaded object into the database."""

from typing import NamedTuple

from midp.aws.bucket import Bucket
from midp.aws.events import Upload
from midp.aws.stack import Stack
from midp.ingestion.drops import Drop, provider_of
from midp.methodology.providers import Provider
from midp.methodology.rules import Rules
from midp.trades.database import Database
from midp.trades.provider_settings import NO_SETTINGS, ProviderSettings, load_settings, settings_key
from midp.trades.reader import Contents, TradeFile, read_trades


class Read(NamedTuple):
    drop: Drop
    file: TradeFile
    contents: Contents


def read_drop(stack: Stack, database: Database, upload: Upload, rules: Rules) -> Read:
    """Add the drop's trades to `incoming`, or raise a Refusal and add none."""
    provider = provider_of(upload.key, stack.settings.providers)
    settings = provider_settings(stack, provider)
    bucket, path = Bucket(upload.bucket), database.scratch / "drop"
    found = bucket.download(upload.key, path, upload.version)
    if found is None:
        raise FileNotFoundError(f"{bucket.uri(upload.key)} is gone")
    drop = Drop.of(upload.key, found.uploaded_at, found.metadata)
    file = TradeFile(path, drop.name, provider, drop.issued_at, drop.zone, found.version, settings)
    return Read(drop, file, read_trades(database, file, rules))


def provider_settings(stack: Stack, provider: Provider) -> ProviderSettings:
    """Read each time, so that a warm function never works to old settings."""
    key = settings_key(provider)
    content = stack.ledger.read(key)
    return NO_SETTINGS if content is None else load_settings(content, stack.ledger.uri(key))
