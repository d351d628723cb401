"""What happened in a replay, in about a screen."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from pathlib import Path
from textwrap import fill

from midp.listing import Row, aligned
from midp.local.replay import LOG, Outcome
from midp.methodology.formula import Figures
from midp.methodology.periods import UK
from midp.phrases import count, printable
from midp.submissions.notices import Notice
from midp.submissions.records import Entry, File, Recipient

_NOTICES_SHOWN = 6
_LINES_A_NOTICE = 4
_LEGEND = "# priced  . defaulted  P provisional at first  C corrected  L late"

Files = list[tuple[Entry, File]]


def summarise(outcome: Outcome, out: Path) -> str:
    days: dict[tuple[str, date], Files] = defaultdict(list)
    for entry in outcome.log:
        if isinstance(entry.item, File):
            days[entry.provider, entry.item.day].append((entry, entry.item))
    notices = [entry.item for entry in outcome.log if isinstance(entry.item, Notice)]
    sections = [
        _periods(days, outcome.figures),
        _deadlines(days),
        "\n".join(_notices(notices)),
        _files(outcome, len(notices), out),
    ]
    return "\n\n".join(section.rstrip() for section in sections if section)


def _periods(days: dict[tuple[str, date], Files], final: list[Row]) -> str:
    if not days:
        return "Nothing was owed between --from and --until."
    figures = {
        (row.provider.value, row.period.day, row.period.number): row.figures for row in final
    }
    rows = [("Periods", "Day", "Period 1 onwards", "£/MWh")]
    for (provider, day), files in days.items():
        by_period = defaultdict(list)
        for entry, file in files:
            if file.period:
                by_period[file.period].append((entry, file))
        held = {number: figures[provider, day, number] for number in by_period}
        strip = "".join(_symbol(by_period[number], held[number]) for number in by_period)
        prices = sorted(round(each.price) for each in held.values() if not each.defaulted)
        span = " to ".join(map(str, dict.fromkeys(prices[:1] + prices[-1:])))
        rows.append((provider, f"{day:%d %b}", strip, span))
    return aligned(rows, "<<<>") + _LEGEND


def _symbol(files: Files, figures: Figures) -> str:
    entry, first = files[0]
    if entry.margin is None or entry.margin <= timedelta(0):
        return "L"
    if first.provisional:
        return "P"
    if len(files) > 1:
        return "C"
    return "." if figures.defaulted else "#"


def _deadlines(days: dict[tuple[str, date], Files]) -> str:
    rows = [("Margins", "Day", "BMRA on time", "Least margin", "Daily report", "Margin")]
    for (provider, day), files in days.items():
        first = [(entry, file) for entry, file in files if file.due]
        periods = [entry.margin or timedelta(0) for entry, file in first if file.period]
        on_time = sum(margin > timedelta(0) for margin in periods)
        report = ("not yet sent", "")
        for entry, file in first:
            if file.recipient is Recipient.SAA and entry.sent_at:
                report = _uk(entry.sent_at), _duration(entry.margin or timedelta(0))
        least = _duration(min(periods)) if periods else ""
        rows.append((provider, f"{day:%d %b}", f"{on_time} of {len(periods)}", least, *report))
    return aligned(rows, "<<>><>") if days else ""


def _notices(notices: list[Notice]) -> Iterator[str]:
    notices.sort(key=lambda notice: notice.issued_at)
    for notice in notices[:_NOTICES_SHOWN]:
        heading = f"{_uk(notice.issued_at)} {notice.provider} {notice.kind} notice: {notice.cause}"
        yield fill(heading, 80, subsequent_indent="  ", break_on_hyphens=False)
        lines = list(notice.period_lines())
        yield from (f"  {line}" for line in lines[:_LINES_A_NOTICE])
        if len(lines) > _LINES_A_NOTICE:
            yield f"  and {len(lines) - _LINES_A_NOTICE} more"
    if len(notices) > _NOTICES_SHOWN:
        yield f"and {count(len(notices) - _NOTICES_SHOWN, 'more notice')}"


def _files(outcome: Outcome, notices: int, out: Path) -> str:
    files = [each.item for each in outcome.log if isinstance(each.item, File) and each.sent_at]
    sent = Counter(file.recipient for file in files)
    return (
        f"In: {count(outcome.drops, 'drop')}, {len(outcome.rejected)} refused. "
        f"Out: {count(notices, 'notice')}; files to "
        + ", ".join(f"{recipient} {sent[recipient]:,}" for recipient in Recipient)
        + f".\nSaved in {printable(str(out))}: outbox/ notices/ rejected/ mid.csv {LOG}"
    )


def _uk(instant: datetime) -> str:
    return f"{instant.astimezone(UK):%a %d %b %H:%M}"


def _duration(margin: timedelta) -> str:
    hours, minutes = divmod(abs(margin) // timedelta(minutes=1), 60)
    text = " ".join([f"{hours} h"] * bool(hours) + [f"{minutes} min"] * bool(minutes or not hours))
    return f"{text} late" if margin < timedelta(0) else text
