"""This records which requests were carried out, who sent them, and for which EFA days."""

from datetime import date, datetime

from pydantic import BaseModel

from midp.aws.stack import Stack
from midp.aws.table import DynamoTable, Key, Write
from midp.ingestion.receipts import LAST_PLACE, Receipt, record
from midp.methodology.providers import Provider


class RequestSummary(BaseModel):
    """This says when a request was carried out, what it did, why, and who sent it."""

    at: datetime | None = None
    what: str = ""
    reason: str = ""
    sent_by: str | None = None  # the principal


class CompletedRequest(BaseModel, defer_build=True):
    """This is all that the table holds about a request that has been carried out."""

    key: str
    done: RequestSummary
    provider: Provider
    days: list[date]
    receipt: Receipt | None = None  # of the drop that it withdrew


def log_request(table: DynamoTable, request: CompletedRequest) -> None:
    """Record a request as done, under each of its days, and store any receipt that it made."""
    for day in request.days:
        table.write([Write(_day_key(request.provider, day, request.key), request.done)])
    table.write([Write(Key("REQUEST", request.key), request.done)])
    if request.receipt:
        record(table, request.receipt)


def keep_request_copy(stack: Stack, request: CompletedRequest) -> None:
    """Store the second copy of a request's record. Call it only once the request is logged."""
    name = f"{request_copies_folder(request.provider)}{request.key.removesuffix('.json')}"
    stack.copies.keep(name, request, revision=int(request.receipt is not None))


def request_copies_folder(provider: Provider) -> str:
    return f"carried-out/{provider}/"


def is_done(table: DynamoTable, request_key: str) -> bool:
    """Say whether amend has finished the request that has this key."""
    return summary_of(table, request_key).at is not None


def summary_of(table: DynamoTable, request_key: str) -> RequestSummary:
    """Return the record of a request, which is empty until it has been carried out."""
    return table.get(Key("REQUEST", request_key)).model(RequestSummary)


def settings_request(key: str, version: str | None) -> str:
    """Return the key under which one version of a provider's settings is logged."""
    return f"{key}@{version}"


def requests_about(table: DynamoTable, provider: Provider, day: date) -> list[RequestSummary]:
    """List the requests that have been carried out for an EFA day, oldest first."""
    found = table.between(
        _day_key(provider, day, "0"), _day_key(provider, day, LAST_PLACE), RequestSummary
    )
    return sorted(found, key=lambda each: each.at or datetime.min)


def _day_key(provider: Provider, day: date, request_key: str) -> Key:
    return Key(f"REQUESTS#{provider}#{day}", request_key)
