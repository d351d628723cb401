"""Finds entries in a provider's log without reading all of it."""

from datetime import date

from midp.aws.stack import Stack
from midp.aws.table import Table
from midp.methodology.providers import Provider
from midp.submissions.records import (
    Entry,
    NoticeDays,
    Progress,
    Standing,
    SubmittedDay,
    day_key,
    notice_days_key,
    progress_key,
    read_entries,
    read_log,
)
from midp.submissions.routes import RouteState, route_key, with_servers

_LAST_SERIAL = 10**12 - 1
_OPEN = {Standing.UNSENT, Standing.UNDELIVERED, Standing.UNANSWERED, Standing.REJECTED}


def entries_of_day(table: Table, provider: Provider, day: date) -> list[Entry]:
    """Every file and notice about a Settlement Day, oldest first."""
    files = table.get(day_key(provider, day)).model(SubmittedDay).files
    month = table.between(
        notice_days_key(provider, day, 0), notice_days_key(provider, day, _LAST_SERIAL), NoticeDays
    )
    notices = [each.serial for each in month if day in each.days]
    return read_entries(table, provider, files + notices)


def open_entries(stack: Stack, provider: Provider) -> list[Entry]:
    """What is unsent, undelivered, unanswered, or rejected and not sent again, oldest first."""
    table = stack.table
    served = with_servers(stack.settings)
    state = table.get_all([progress_key(provider), *(route_key(provider, each) for each in served)])
    progress = state[progress_key(provider)].model(Progress)
    first, known = progress.sent + 1, set[int]()
    for recipient in served:
        route = state[route_key(provider, recipient)].model(RouteState)
        known.update(route.unanswered, route.rejected, (each.serial for each in route.waiting))
        if unknown := route.not_taken(progress, recipient):
            first = min(first, unknown.start)
    entries = read_entries(table, provider, (serial for serial in known if serial < first))
    entries += read_log(table, provider, first, progress.logged)
    return [entry for entry in entries if entry.standing in _OPEN]
