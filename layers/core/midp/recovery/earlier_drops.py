"""Works out how a drop with no second copy was first read, as when release 0.1 took it."""

from datetime import datetime

from midp.aws.events import Upload
from midp.ingestion.day_index import IndexedDrop
from midp.ingestion.drops import Arrival
from midp.ingestion.ledgers.stored import fetch_ledger, ledger_days
from midp.ingestion.requests.kinds import Retake
from midp.ledger.merging import STORED
from midp.projection.drops import RawDrop
from midp.recovery.scope import Scope
from midp.tables.database import open_database
from midp.trades.provider_settings import settings_key
from midp.trades.reader_version import ReaderVersion

_READERS = f"""
SELECT DISTINCT drop_name, drop_version,
       CASE WHEN arrived_at IS NULL THEN {ReaderVersion.FIRST} ELSE reader END AS version
FROM {STORED} WHERE version IS NOT NULL
"""


def as_first_read(scope: Scope, drops: list[RawDrop]) -> list[Retake]:
    """Give each drop the settings that were in force at its upload, and the reader of its time."""
    stack, key = scope.stack, settings_key(scope.provider)
    newest_first = [(at, stack.ledger.read(key, each)) for each, at in stack.ledger.versions(key)]
    known = _known_readers(scope, drops)
    format_1_until = max((at for at, each in known if each is ReaderVersion.FIRST), default=None)
    recorded = [(at, each) for at, each in known if each is not ReaderVersion.FIRST]

    def retake(drop: RawDrop) -> Retake:
        settings = next((content for at, content in newest_first if at <= drop.uploaded_at), None)
        arrived_at = None
        if not format_1_until or drop.uploaded_at > format_1_until:
            upload = Upload(stack.drops.name, drop.key, drop.version)
            arrived_at = Arrival.find(stack.drops, upload).at
        reader = max((each for at, each in recorded if at <= drop.uploaded_at), default=None)
        entry = IndexedDrop(drop=drop, settings=settings, arrived_at=arrived_at, reader=reader)
        return Retake(drop=drop, entry=entry)

    return scope.map("how each drop was first read", retake, drops)


def _known_readers(scope: Scope, drops: list[RawDrop]) -> list[tuple[datetime, ReaderVersion]]:
    """Return the upload time and the reader of each drop for which a ledger shows the reader."""
    stack, provider, held = scope.stack, scope.provider, {}
    for day in filter(scope.has_day, ledger_days(stack, provider)):
        with open_database() as database:
            if stored := fetch_ledger(stack, database, provider, day):
                for name, version, reader in database.run(_READERS, stored=str(stored.path)):
                    held[name, version] = ReaderVersion(reader)
    return [(e.uploaded_at, held[e.name, e.version]) for e in drops if (e.name, e.version) in held]
