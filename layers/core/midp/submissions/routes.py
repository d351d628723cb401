"""Where delivery stands on the route from one provider to one recipient's server."""

from collections.abc import Iterable
from datetime import datetime

from pydantic import BaseModel

from midp.aws.table import Key, Table
from midp.methodology.providers import Provider
from midp.settings import Settings
from midp.submissions.records import Due, Entry, Progress, Recipient, Standing, read_entries


class Waiting(BaseModel, defer_build=True):
    serial: int
    due: Due | None
    turn: int  # files go in this order


class Staged(BaseModel, defer_build=True):
    """A whole copy of a file, in the server's temp folder. No other copy may be renamed."""

    serial: int
    name: str
    at: datetime  # just before the latest attempt to rename it
    attempts: int = 1  # each is recorded before it is made


class Trouble(BaseModel, defer_build=True):
    since: datetime
    cause: str
    alerted: bool = False


class RouteState(BaseModel, defer_build=True):
    """Each change must be made to the latest revision."""

    revision: int = 0
    taken: int = 0  # the log has been searched for this route's files up to this serial
    waiting: list[Waiting] = []
    staged: Staged | None = None
    unanswered: dict[int, datetime] = {}  # when each was delivered, by serial
    silence_alerted: datetime | None = None  # of every file delivered up to this time
    rejected: set[int] = set()
    trouble: Trouble | None = None  # with the server, in the latest run

    def not_taken(self, progress: Progress, recipient: Recipient) -> range:
        """The serials among which the route has files that it does not know of yet."""
        first, last = progress.for_server.get(recipient, (1, 0))
        return range(max(first, self.taken + 1), last + 1)


def route_key(provider: Provider, recipient: Recipient) -> Key:
    return Key(f"STATE#{provider}", f"route#{recipient}")


def rejected_entries(table: Table, provider: Provider, routes: Iterable[RouteState]) -> list[Entry]:
    """Until they are sent again, such files have met no deadline."""
    entries = read_entries(table, provider, (serial for each in routes for serial in each.rejected))
    return [each for each in entries if each.standing is Standing.REJECTED]


def with_servers(settings: Settings) -> list[Recipient]:
    return [each for each in Recipient if settings.server(each)]
