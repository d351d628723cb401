"""Defines the findings that `midp status` reports, and how they name periods and files."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from enum import StrEnum
from typing import NamedTuple

from midp.methodology.periods import HALF_HOUR, SettlementPeriod
from midp.output.phrases import count
from midp.submissions.log.notices import Notice
from midp.submissions.log.records import Answer, File


class FindingKind(StrEnum):
    """Names each kind of finding, the gravest first."""

    LOST = "lost data"
    PAUSED = "paused"
    LATE = "late"
    STOPPED = "stopped"
    REJECTED = "rejected"
    RULES = "invalid rules"
    DEAD_LETTER = "dead letter"
    UNHEARD = "no subscriber"
    SERVER = "server down"
    FEED = "stale feed"
    HOLE = "hole"
    SUSPECT = "suspect"
    FEED_CHANGE = "feed change"
    HELD_BACK = "held back"
    OWED = "owed"
    PROVISIONAL = "provisional"
    UNANSWERED = "unanswered"
    REFUSED = "refused"
    OUTAGE = "outage"
    WENT_LATE = "went late"
    QUIET_FEED = "quiet feed"


class Remedy(NamedTuple):
    """Holds a command that deals with a finding, ready to paste."""

    when: str  # such as "If it is wrong"
    command: str


class Finding(NamedTuple):
    """Describes one thing that `midp status` reports, and whether it needs attention."""

    kind: FindingKind
    provider: str | None  # a refused file may be in the folder of no provider
    subject: str
    detail: str
    since: datetime | None
    needs_attention: bool = True
    size: int = 1  # of the periods, reports or files that it covers
    remedies: tuple[Remedy, ...] = ()


class PeriodRun(NamedTuple):
    """Covers a run of consecutive periods. `end` is the end of the last."""

    start: datetime
    end: datetime

    @property
    def size(self) -> int:
        """This is the number of periods in the span."""
        return max(0, (self.end - self.start) // HALF_HOUR)

    def __str__(self) -> str:
        first, last = SettlementPeriod(self.start), SettlementPeriod(self.end - HALF_HOUR)
        if first == last:
            return str(first)
        if first.day == last.day:
            return f"{first.day} periods {first.number} to {last.number}"
        return f"{first} to {last} ({count(self.size, 'period')})"


def spans(periods: Iterable[SettlementPeriod]) -> Iterator[PeriodRun]:
    """Group periods into runs of consecutive ones, earliest first."""
    held = set(periods)
    starts = sorted(
        each.start for each in held if SettlementPeriod(each.start - HALF_HOUR) not in held
    )
    ends = sorted(each.end for each in held if SettlementPeriod(each.end) not in held)
    return map(PeriodRun, starts, ends)


def subject_of(item: File | Notice) -> str:
    """Name a file or notice for a finding, such as "2026-11-18 period 37 to BMRA"."""
    if isinstance(item, Notice):
        return f"{item.kind} notice {item.id}"
    what = f"period {item.period}" if item.period else "report"
    return f"{item.day} {what} to {item.recipient}"


def rejection_text(answer: Answer) -> str:
    """Describe a rejection by its code, or as an exception report, with the server's words."""
    code = "exception report" if answer.code is None else f"code {answer.code}"
    return f"{code} ({answer.detail})" if answer.detail else code
