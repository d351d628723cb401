"""A drop is an uploaded trade file. Its key and metadata say whose it is, and how recent."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from functools import partial
from itertools import dropwhile, takewhile
from typing import NamedTuple, Self, TypeVar

from midp.aws.bucket import Bucket
from midp.aws.events import Upload
from midp.errors import InputError
from midp.ingestion.reasons import reason_in
from midp.methodology.periods import efa_day
from midp.methodology.providers import Provider
from midp.projection.drops import RawDrop, describe_drop, time_of_issue
from midp.tables.instants import last_stamp, parse_instant, parse_zone
from midp.tables.refusal import Problem, Refusal
from midp.trades.reader import FileSummary

PREFIX = "drops/"
OPERATORS = {"operator": "true"}  # the metadata of an upload that is not the provider's own

Parsed = TypeVar("Parsed")


def drop_key(provider: Provider, name: str) -> str:
    return f"{PREFIX}{provider}/{name}"


def provider_of(key: str, served: Collection[Provider]) -> Provider:
    """Return the provider whose folder the key is in, or raise a Refusal if it is not served."""
    folder, _, name = key.removeprefix(PREFIX).partition("/")
    if folder not in served or not name:
        places = " or ".join(f"{PREFIX}{provider}/" for provider in served)
        raise Refusal(
            key, [Problem(f"it is under no provider of this stack; upload it to {places}")]
        )
    return Provider(folder)


def is_operators(metadata: Mapping[str, str]) -> bool:
    """Say whether an object's metadata shows that an operator uploaded it, not the provider."""
    return "reason" in metadata or OPERATORS.keys() <= metadata.keys()


def is_operators_arrival(at: datetime | None) -> bool:
    """Say whether this is the arrival time of an operator's upload, whose turn is always odd."""
    return bool(at and at.microsecond % 2)


class Arrival(NamedTuple):
    """This holds what is known of a drop before it is read: who uploaded it, and when."""

    raw: RawDrop
    by_operator: bool
    # Its upload time. The microseconds give its turn among the uploads of that second.
    at: datetime

    @classmethod
    def find(cls, bucket: Bucket, upload: Upload) -> Self:
        """Look the upload up in S3, and work out its turn among the uploads of the same second."""
        found = describe_drop(bucket, upload.key, upload.version)
        second = found.uploaded_at.astimezone(UTC).replace(microsecond=0)
        newest_first = takewhile(lambda each: each[1] >= second, bucket.versions(upload.key))
        from_it = list(dropwhile(lambda each: each[0] != found.version, newest_first))
        by_operator = is_operators(found.metadata)
        # Of two names, S3 cannot say which came first. An operator's is taken to be the later.
        turn = 2 * len(from_it[1:]) + by_operator
        raw = RawDrop(key=upload.key, version=found.version, uploaded_at=found.uploaded_at)
        return cls(raw, by_operator, second + timedelta(microseconds=turn))


@dataclass(frozen=True)
class Drop:
    """This holds what a drop's name and metadata say: its stamp, time zone and completeness."""

    name: str
    uploaded_at: datetime
    metadata: Mapping[str, str]
    stamp: datetime | None = None
    complete_through: datetime | None = None
    zone: tzinfo | None = None

    @classmethod
    def of(
        cls,
        key: str,
        uploaded_at: datetime,
        metadata: Mapping[str, str],
        usual: tzinfo | None = None,
    ) -> Self:
        """Parse a drop's name and metadata, and raise a Refusal if either is invalid.

        `usual` is the time zone in the provider's settings.
        """

        def read(what: str, text: str | None, parse: Callable[[str], Parsed]) -> Parsed | None:
            try:
                return None if text is None else parse(text)
            except InputError as error:
                raise Refusal(key, [Problem(f"in its {what}, {error}", value=text)]) from None

        name = key.split("/", 2)[2]
        zone = read("metadata timezone", metadata.get("timezone"), parse_zone)
        through = metadata.get("complete-through")
        return cls(
            name,
            uploaded_at.astimezone(UTC),
            metadata,
            read("name", name, last_stamp),
            read("metadata complete-through", through, partial(parse_instant, zone=zone or usual)),
            zone,
        )

    @property
    def issued_at(self) -> datetime:
        """This is the stamp in its name, or its upload time if that is earlier or there is none."""
        return time_of_issue(self.stamp, self.uploaded_at)

    @property
    def by_operator(self) -> bool:
        return is_operators(self.metadata)

    @property
    def reason(self) -> str:
        """This is the reason that an operator gave for the upload, or "" if none was given."""
        return reason_in(self.metadata)

    def vouches_through(self, contents: FileSummary, only_amends: bool) -> datetime | None:
        """Return the time up to which this drop shows that every trade has been sent, if any."""
        last_day = contents.last_trade_day
        if last_day and self.stamp and last_day < efa_day(self.issued_at):
            return None  # history, which says nothing of today's trading
        is_feed = last_day or (contents.can_hold_trades and not contents.reversals)
        claimed = self.complete_through
        if is_feed and not only_amends and not self.reason:
            claimed = claimed or self.stamp or contents.latest_trade_time or self.uploaded_at
        return claimed and min(claimed, self.uploaded_at)
