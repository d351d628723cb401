"""What a stack holds about one period, or has submitted over many days."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime
from functools import cache

from midp.aws.stack import Stack
from midp.ingestion.drops import drop_key
from midp.ingestion.reasons import reason_in
from midp.methodology.periods import DAY, SettlementPeriod, days_from, uk_date, uk_instant
from midp.methodology.providers import Provider
from midp.oversight.day import PeriodView, gather_day
from midp.oversight.trades import Trade
from midp.oversight.working import Working
from midp.projection.periods import read_periods
from midp.published.index_data import Key, Published
from midp.submissions.notices import Index, Notice
from midp.submissions.records import SubmittedDay, day_key


@dataclass(frozen=True)
class History:
    view: PeriodView
    notices: list[Notice]
    market: list[PeriodView]  # the same period for each of the stack's providers
    complete_through: datetime | None

    def doubts(self, afresh: Working) -> Iterator[str]:
        """Why the figures worked out afresh from the ledger may not be the last word."""
        view, held = self.view, self.view.working
        if (held.lines, held.figures) != (afresh.lines, afresh.figures):
            yield (
                f"the stack holds {Index.of(held.figures)} from other trades or rules than these; "
                f"if a drop or a change of rules is not going in just now, run `midp verify "
                f"{view.period.day}`"
            )
        if view.submitted and view.submitted.index != afresh.figures.index:
            yield f"the figures last submitted differ: {Index.of(view.submitted)}"
        if view.figures is None and view.has_started:
            yield f"the stack has no trades for {view.period}, and nothing was owed for it"


def read_history(
    stack: Stack, provider: Provider, period: SettlementPeriod, now: datetime
) -> History:
    days = {each: gather_day(stack, each, period.day, now) for each in stack.settings.providers}
    views = {each: day.periods[period.number - 1] for each, day in days.items()}
    day = days[provider]
    notices = day.notices_about(period.number)
    return History(views[provider], notices, [*views.values()], day.complete_through)


def with_reasons(stack: Stack, provider: Provider, trades: list[Trade]) -> list[Trade]:
    """The ledger names the drop that reversed a trade, and the drop holds the reason."""

    @cache
    def reason(name: str | None, version: str | None) -> str | None:
        about = name and stack.drops.describe(drop_key(provider, name), version)
        return reason_in(about.metadata) if about else None

    return [
        each._replace(reversal_reason=reason(each.reversed_by, each.reversal_version))
        for each in trades
    ]


def our_figures(
    stack: Stack, providers: Iterable[Provider], first: date, last: date, now: datetime
) -> dict[Key, Published]:
    """As last submitted. Before ServiceStart, when nothing was, as held."""
    start, last = stack.settings.service_start, min(last, uk_date(now))
    days = days_from(max(first, start), last)
    figures = {}
    for provider in providers:
        until = uk_instant(min(last + DAY, start))
        for period, item in read_periods(stack.table, provider, uk_instant(first), until).items():
            if period.start <= now:
                figures[provider, period.day, period.number] = Published(*item.figures.index)
        items = stack.table.get_all([day_key(provider, day) for day in days]).values()
        for day, stored in zip(days, items, strict=True):
            submitted = stored.model(SubmittedDay)
            for number, told in (submitted.report | submitted.bmra).items():
                figures[provider, day, number] = Published(*told.figures.index)
    return figures
