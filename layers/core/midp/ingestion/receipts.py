"""What became of each drop."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime
from enum import StrEnum
from typing import NamedTuple, Self

from pydantic import BaseModel, ConfigDict

from midp.aws.bucket import Bucket
from midp.aws.clients import Conflict
from midp.aws.table import Key, Table, Write
from midp.phrases import utc_text

LAST_PLACE = "~"  # sorts after every time


class RawDrop(BaseModel):
    """One version of an object in the drops bucket."""

    model_config = ConfigDict(frozen=True)

    key: str
    version: str | None
    uploaded_at: datetime

    @classmethod
    def find(cls, bucket: Bucket, key: str, version: str | None) -> Self:
        found = bucket.describe(key, version)
        if found is None:
            raise FileNotFoundError(f"{bucket.uri(key)} is gone")
        return cls(key=key, version=found.version, uploaded_at=found.uploaded_at)

    @property
    def folder(self) -> str:
        """Its provider, unless it was uploaded to the wrong place."""
        return self.key.split("/")[1]

    @property
    def name(self) -> str:
        return self.key.split("/", 2)[-1]

    @property
    def id(self) -> str:
        return hashlib.sha256(f"{self.key} {self.version}".encode()).hexdigest()[:20]

    @property
    def place(self) -> str:
        """A sort key, in the order of upload."""
        return f"{utc_text(self.uploaded_at)}#{self.id}"


class Outcome(StrEnum):
    """An outcome gives way only to one that is later in this list."""

    REFUSED = "refused"
    ACCEPTED = "accepted"
    WITHDRAWN = "withdrawn"


class Receipt(BaseModel):
    drop: RawDrop
    outcome: Outcome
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
    reason: str = ""


class RefusedDrop(NamedTuple):
    receipt: Receipt
    put_right: Receipt | None  # its withdrawal, or a later upload of its name that was accepted


class _Held(BaseModel):
    receipt: Receipt | None = None


def record(table: Table, receipt: Receipt) -> None:
    drop, held = receipt.drop, _Held(receipt=receipt)
    if receipt.outcome is Outcome.REFUSED:
        with suppress(Conflict):
            table.write([Write(Key("REFUSED", drop.place), receipt, 0)])
    with suppress(Conflict):
        table.write([Write(_key(drop), held, list(Outcome).index(receipt.outcome))])


def receipt_of(table: Table, drop: RawDrop) -> Receipt | None:
    """None until ingest has finished with the drop."""
    return table.get(_key(drop)).model(_Held).receipt


def receipts_of(table: Table, drops: Sequence[RawDrop]) -> dict[RawDrop, Receipt | None]:
    items = table.get_all([_key(drop) for drop in drops])
    return {drop: items[_key(drop)].model(_Held).receipt for drop in drops}


def refused_since(table: Table, since: datetime) -> list[RefusedDrop]:
    """Every provider's refused drops that were uploaded from then on, oldest first."""
    refused = table.between(Key("REFUSED", utc_text(since)), Key("REFUSED", LAST_PLACE), Receipt)
    return [RefusedDrop(each, _remedy(table, each.drop)) for each in refused]


def _remedy(table: Table, drop: RawDrop) -> Receipt | None:
    first = _key(drop)
    for held in table.between(first, first._replace(sk=LAST_PLACE), _Held):
        if (later := held.receipt) is None or later.outcome is Outcome.REFUSED:
            continue
        is_mended = later.outcome is Outcome.ACCEPTED and later.drop.uploaded_at > drop.uploaded_at
        if is_mended or later.drop.id == drop.id:
            return later
    return None


def _key(drop: RawDrop) -> Key:
    return Key(f"DROP#{drop.key}", drop.place)
