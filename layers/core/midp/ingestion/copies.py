"""This keeps second copies of the table's record of each drop, and of what operators put in."""

from collections.abc import Mapping

from pydantic import BaseModel

from midp.aws.copies import PREFIX
from midp.aws.stack import RULES_KEY, Stack
from midp.ingestion.day_index import IndexedDrop, TouchedDays
from midp.ingestion.receipts import DropOutcome, Receipt
from midp.projection.feed import Feed

SETTINGS = "settings/"
WITHDRAWALS = "requests/withdraw/"
ACKNOWLEDGEMENTS = "requests/acknowledge/"
# The objects of the ledger bucket that nothing else could give back.
COPIED = (RULES_KEY, SETTINGS, WITHDRAWALS, ACKNOWLEDGEMENTS)
_OBJECTS = f"{PREFIX}ledger-bucket/"
RESTORED = {"restored": "true"}  # the metadata of a request that was carried out long ago


class DropCopy(BaseModel, defer_build=True):
    """This is the second copy of all that the table holds about one drop."""

    receipt: Receipt
    entry: IndexedDrop | None = None  # None if the drop was refused
    touched: TouchedDays = TouchedDays()
    feed: Feed | None = None  # as the drop left it


def keep_drop_copy(stack: Stack, copy: DropCopy) -> None:
    """Store the second copy of a drop's record. Call it only once the receipt is stored."""
    rank = list(DropOutcome).index(copy.receipt.outcome)
    stack.copies.keep(copy.receipt.drop.copy_name, copy, rank)


def keep_object_copy(stack: Stack, key: str) -> None:
    """Copy an object of the ledger bucket as it now is, and again if it changes meanwhile."""
    copied = None
    while (found := stack.ledger.fetch(key)) and found[1].etag != copied:
        content, about = found
        stack.outbox.put(f"{_OBJECTS}{key}", content, about.metadata)
        copied = about.etag


def restore_object(stack: Stack, key: str) -> None:
    """Put an object back in the ledger bucket from its copy, unless there is one already."""
    if found := stack.outbox.fetch(f"{_OBJECTS}{key}"):
        content, about = found
        stack.ledger.put_once(key, content, {**about.metadata, **RESTORED})


def is_restored(metadata: Mapping[str, str]) -> bool:
    """Say whether an object's metadata shows that a recovery put it back."""
    return RESTORED.items() <= metadata.items()


def copied_objects(stack: Stack) -> set[str]:
    """Return the keys of the ledger bucket's objects that have a second copy."""
    return {key.removeprefix(_OBJECTS) for key in stack.outbox.list(_OBJECTS)}


def original_objects(stack: Stack) -> set[str]:
    """Return the keys of the rules, settings and requests in the ledger bucket that need one."""
    return {key for prefix in COPIED for key in stack.ledger.list(prefix)}
