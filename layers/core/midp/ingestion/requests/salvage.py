"""This lets a copy of a day's ledger stand in for raw drops that have been lost."""

from collections.abc import Sequence
from datetime import date

from midp.aws.stack import Stack
from midp.errors import NeedsRecovery
from midp.ledger.merging import STORED
from midp.methodology.providers import Provider
from midp.output.phrases import printable
from midp.projection.drops import RawDrop
from midp.tables.database import Database

_ROWS_OF_DROPS = f"""
INSERT INTO incoming BY NAME
FROM {STORED} WHERE list_contains($drops, concat(drop_version, ' ', drop_name))
"""


def salvage_key(provider: Provider, day: date) -> str:
    """Return the key of a ledger's copy in the drops bucket, where it will not wake ingest."""
    return f"salvaged/{provider}/{day}.parquet"


def add_salvaged_rows(
    stack: Stack, database: Database, provider: Provider, day: date, lost: Sequence[RawDrop]
) -> None:
    """Add to `incoming` the rows of these drops that the ledger held when they were lost."""
    path = database.scratch / f"salvaged-{day}.parquet"
    found = stack.drops.download(salvage_key(provider, day), path)
    last = max(lost, key=lambda each: each.uploaded_at)
    if not found or found.uploaded_at < last.uploaded_at:
        raise NeedsRecovery(f"the drops bucket has lost {printable(last.key)}")
    drops = [f"{each.version or ''} {each.name}" for each in lost]
    database.run(_ROWS_OF_DROPS, stored=str(path), drops=drops)
