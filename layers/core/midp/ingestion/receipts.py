"""A receipt records what became of a drop: it was refused, accepted or withdrawn."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime
from enum import StrEnum
from typing import NamedTuple

from pydantic import BaseModel

from midp.aws.clients import Conflict
from midp.aws.table import DynamoTable, Key, Write
from midp.output.phrases import count, utc_text
from midp.projection.drops import RawDrop

LAST_PLACE = "~"  # sorts after every time


class DropOutcome(StrEnum):
    """This is what became of a drop. An outcome gives way only to one later in this list."""

    REFUSED = "refused"
    ACCEPTED = "accepted"
    WITHDRAWN = "withdrawn"


_RANKS = {DropOutcome.REFUSED: 0, DropOutcome.ACCEPTED: 1, DropOutcome.WITHDRAWN: 3}
_WITH_SUSPECTS = 2  # earlier releases gave this rank to a withdrawal, which it must not replace


class Receipt(BaseModel):
    """This records a drop's outcome, with what it held or why it was refused."""

    drop: RawDrop
    outcome: DropOutcome
    at: datetime
    trades: int = 0
    reversals: int = 0
    efa_days: list[date] = []
    periods_changed: int = 0
    complete_through: datetime | None = None
    warnings: list[str] = []
    problems: list[str] = []  # the first few
    problem_count: int = 0
    report: str | None = None  # where the refusal's report is
    alert_waits: bool = False  # too many were refused at once to give each its own
    reason: str = ""
    sent_by: str | None = None  # the principal that uploaded it
    by_operator: bool = False
    arrived_at: datetime | None = None
    is_hole: bool = False  # a refusal that the feed keeps track of
    lost_a_correction: bool = False
    suspects: list[str] = []  # stored only for an operator's upload, whose command prints them
    awaits_suspects: bool = False

    @property
    def summary(self) -> str:
        """This gives a refusal's first problem, and how many more there are."""
        text = self.problems[0] if self.problems else ""
        if self.problem_count > 1:
            text += f" (and {count(self.problem_count - 1, 'more problem')})"
        return text


class RefusedDrop(NamedTuple):
    """This pairs a refusal with the receipt that has since put it right, if there is one."""

    receipt: Receipt
    put_right: Receipt | None  # its withdrawal, or a later upload of its name that was accepted


class _ReceiptItem(BaseModel):
    """This is the table's item for a receipt. An absent item reads as one with no receipt."""

    receipt: Receipt | None = None


def record(table: DynamoTable, receipt: Receipt) -> None:
    """Store a receipt, unless the drop has that outcome or a later one. Also list a refusal."""
    drop, held = receipt.drop, _ReceiptItem(receipt=receipt)
    if receipt.outcome is DropOutcome.REFUSED:
        with suppress(Conflict):
            table.write([Write(Key("REFUSED", drop.place), receipt, 0)])
    with suppress(Conflict):
        table.write([Write(drop.receipt_key, held, _RANKS[receipt.outcome])])


def add_suspects(table: DynamoTable, drop: RawDrop, suspects: list[str]) -> None:
    """Complete a stored receipt that awaits its suspects. Any other is left alone."""
    held = receipt_of(table, drop)
    if held and held.awaits_suspects:
        held.suspects, held.awaits_suspects = suspects, False
        with suppress(Conflict):
            table.write([Write(drop.receipt_key, _ReceiptItem(receipt=held), _WITH_SUSPECTS)])


def receipt_of(table: DynamoTable, drop: RawDrop) -> Receipt | None:
    """Return a drop's receipt, or None until ingest has finished with the drop."""
    return table.get(drop.receipt_key).model(_ReceiptItem).receipt


def receipts_of(table: DynamoTable, drops: Sequence[RawDrop]) -> dict[RawDrop, Receipt | None]:
    items = table.get_all([drop.receipt_key for drop in drops])
    return {drop: items[drop.receipt_key].model(_ReceiptItem).receipt for drop in drops}


def refused_since(table: DynamoTable, since: datetime) -> list[RefusedDrop]:
    """List every provider's refused drops that were uploaded from then on, oldest first."""
    refused = table.between(Key("REFUSED", utc_text(since)), Key("REFUSED", LAST_PLACE), Receipt)
    return [RefusedDrop(each, _find_remedy(table, each.drop)) for each in refused]


def later_receipts(table: DynamoTable, drop: RawDrop) -> Iterator[Receipt]:
    """Yield the receipts of the drop's name from the second of its upload on, its own included."""
    first = drop.receipt_key._replace(sk=utc_text(drop.uploaded_at))
    held = table.between(first, first._replace(sk=LAST_PLACE), _ReceiptItem)
    return (each.receipt for each in held if each.receipt)


def _find_remedy(table: DynamoTable, drop: RawDrop) -> Receipt | None:
    """Find the receipt that puts a refused drop right, if there is one.

    That is a later accepted upload of the same name, or the drop's own withdrawal or acceptance.
    """
    for later in later_receipts(table, drop):
        is_mended = (
            later.outcome is DropOutcome.ACCEPTED and later.drop.uploaded_at > drop.uploaded_at
        )
        if is_mended or (later.drop.id == drop.id and later.outcome is not DropOutcome.REFUSED):
            return later
    return None
