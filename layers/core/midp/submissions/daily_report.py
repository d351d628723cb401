"""Each Settlement Day's report goes to the SAA and BSCCo on the next Business Day."""

from collections.abc import Iterator
from datetime import date
from functools import partial

from midp.methodology.business_days import Calendar
from midp.methodology.duties import NEXT_RUN, report_deadline, report_last_call
from midp.methodology.periods import DAY, periods_of, uk_instant
from midp.projection.periods import read_periods
from midp.submissions.batch import Batch, submitted, why_overdue
from midp.submissions.outbox import Outbox
from midp.submissions.records import Due, Recipient

_RECIPIENTS = Recipient.SAA, Recipient.BSCCO


def submit_reports(outbox: Outbox) -> None:
    settings, progress = outbox.stack.settings, outbox.progress
    earliest = uk_instant(
        progress.first_unreported(settings.service_start) + DAY, settings.report_time
    )
    watched = [each for each in progress.watched.values() if each.recipient in _RECIPIENTS]
    called = any(outbox.now >= each.last_call for each in watched)
    if outbox.now < earliest and progress.sent == progress.logged and not called:
        return
    calendar, fault = outbox.stack.calendar()
    if fault:
        outbox.run.failures.append(fault)
    try:
        outbox.commit(partial(_warn_of_delay, outbox, calendar))
        outbox.work_through(partial(_add_a_report, calendar))
    finally:
        unreported = _ready(calendar, outbox.batch())
        outbox.run.owed += [_due(day, calendar) for day in unreported for _ in _RECIPIENTS]


def _due(day: date, calendar: Calendar) -> Due:
    return Due(last_call=report_last_call(day, calendar), deadline=report_deadline(day, calendar))


def _ready(calendar: Calendar, batch: Batch) -> Iterator[date]:
    settings = batch.stack.settings
    day = batch.progress.first_unreported(settings.service_start)
    while batch.now >= uk_instant(calendar.next_business_day(day), settings.report_time):
        yield day
        day += DAY


def _add_a_report(calendar: Calendar, batch: Batch) -> bool:
    day = next(_ready(calendar, batch), None)
    if day is None:
        return False
    held = read_periods(batch.stack.table, batch.provider, uk_instant(day), uk_instant(day + DAY))
    batch.add_report(
        day,
        {period.number: submitted(held[period]) for period in periods_of(day)},
        _due(day, calendar),
    )
    batch.progress.reported_through = day
    return True


def _warn_of_delay(outbox: Outbox, calendar: Calendar, batch: Batch) -> bool:
    files = batch.overdue_files(*_RECIPIENTS)
    outbox.note_undelivered(files)
    stuck = {file.day for file in files}
    late = {day for day in _ready(calendar, batch) if batch.now >= report_last_call(day, calendar)}
    days = sorted(day for day in stuck | late if day > (batch.progress.warned_through or date.min))
    if not days:
        return False
    why = f"it {why_overdue(files)}" if stuck else "reporting was interrupted"
    periods = [period for day in days for period in periods_of(day)]
    cause = f"the daily report for the SAA and BSCCo is delayed: {why}"
    batch.add_delay_notice(cause, periods, batch.now + NEXT_RUN)
    batch.progress.warned_through = days[-1]
    return True
