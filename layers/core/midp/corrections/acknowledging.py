"""Finds the suspects, missing drops and held days that an operator says are no fault."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from typing import NamedTuple

from midp.aws.stack import Stack
from midp.errors import InputError
from midp.ingestion.requests.kinds import Acknowledgement
from midp.methodology.periods import SettlementPeriod
from midp.methodology.providers import Provider
from midp.output.phrases import listed
from midp.projection.drops import stamp_in
from midp.projection.holes import Hole
from midp.projection.periods import PeriodItem, read_periods
from midp.projection.suspicions import Suspicion, open_suspicions
from midp.submissions.account import Account
from midp.submissions.facts import read_account, revise_progress
from midp.submissions.log.progress import Progress


class HeldDay(NamedTuple):
    day: date
    items: list[PeriodItem]  # of the periods that would go


Found = list[Suspicion | Hole | HeldDay]


def find_open(
    stack: Stack, providers: Sequence[Provider], names: Sequence[str], now: datetime
) -> tuple[Provider, Found]:
    """Each name is a suspect's id, one of its trades' ids, a missing stamp or a held day."""
    found: dict[Provider, Found] = {}
    unknown = dict.fromkeys(names)
    for provider in providers:
        for name, each in _matches(stack, read_account(stack, provider, now), names):
            unknown.pop(name, None)
            if each not in found.setdefault(provider, []):
                found[provider].append(each)
    if unknown:
        raise InputError(
            f"no open suspect, missing drop or held day is known as {listed(list(unknown), 10)}; "
            "`midp status` lists them, and `midp withdraw` gives up a drop that did come"
        )
    if len(found) > 1:
        raise InputError("both providers have one of those; choose one with --provider")
    return found.popitem()


def acknowledgement_of(provider: Provider, found: Found, reason: str) -> Acknowledgement:
    return Acknowledgement(
        provider=provider,
        reason=reason,
        suspicions={each.id: each.day for each in found if isinstance(each, Suspicion)},
        gaps=[each.gap for each in found if isinstance(each, Hole) and each.gap],
    )


def release_days(
    stack: Stack, provider: Provider, found: Found, reason: str, now: datetime
) -> None:
    """Release the held days among those found. publish_bmra sends them at its next run."""
    days = {each.day for each in found if isinstance(each, HeldDay)}

    def release(progress: Progress) -> None:
        for day in days & progress.held_back.keys():
            progress.held_back[day].alerted, progress.held_back[day].released_for = True, reason

    revise_progress(stack, provider, now, release)


def _matches(
    stack: Stack, account: Account, names: Sequence[str]
) -> Iterator[tuple[str, Suspicion | Hole | HeldDay]]:
    provider, feed = account.provider, account.feed
    suspicions = open_suspicions(stack.table, provider)
    for day, hold in account.progress.held_back.items():
        if str(day) in names:
            periods = [SettlementPeriod.of(day, number) for number in hold.periods]
            items = read_periods(stack.table, provider, periods[0].start, periods[-1].end)
            yield str(day), HeldDay(day, [items[each] for each in periods])
    for name in names:
        yield from ((name, each) for each in suspicions if name in (each.id, *each.trades))
        if stamp := stamp_in(name):
            holes = feed.holes.values()
            yield from ((name, each) for each in holes if each.gap and each.gap.holds(stamp))
