"""Files and notices that are recorded together with their sequence numbers, or not at all."""

from collections.abc import Mapping
from datetime import date, datetime

from midp.aws.stack import Stack
from midp.aws.table import Key, Write
from midp.methodology.formula import Figures
from midp.methodology.periods import SettlementPeriod
from midp.methodology.providers import Provider
from midp.projection.periods import PeriodItem
from midp.submissions.flat_file import Header, market_index_file, next_sequence
from midp.submissions.notices import AffectedPeriod, Notice, NoticeKind
from midp.submissions.records import (
    Due,
    Entry,
    File,
    NoticeDays,
    Progress,
    Recipient,
    Submitted,
    SubmittedDay,
    day_key,
    notice_days_key,
    progress_key,
    read_log,
)

_LETTERS = {Recipient.BMRA: "B", Recipient.SAA: "S", Recipient.BSCCO: "C"}


def submitted(item: PeriodItem) -> Submitted:
    return Submitted(figures=item.figures, version=item.version)


class Batch:
    def __init__(self, stack: Stack, provider: Provider, progress: Progress, now: datetime) -> None:
        self.stack, self.provider, self.now = stack, provider, now
        self.progress = progress.model_copy(deep=True)
        self.entries: list[Entry] = []
        self._days: dict[date, SubmittedDay] = {}
        self._days_changed: set[date] = set()
        self._notice_days: dict[Key, NoticeDays] = {}

    def day(self, day: date) -> SubmittedDay:
        if day not in self._days:
            self._days[day] = self.stack.table.get(day_key(self.provider, day)).model(SubmittedDay)
        return self._days[day]

    def overdue_files(self) -> list[File]:
        """First submissions that were recorded, but had not gone by their last call."""
        log = read_log(
            self.stack.table, self.provider, self.progress.sent + 1, self.progress.logged
        )
        files = [each.item for each in log if isinstance(each.item, File) and not each.sent_at]
        return [file for file in files if file.due and self.now >= file.due.last_call]

    def add_period(self, item: PeriodItem, due: Due | None, *, provisional: bool) -> None:
        period = item.period
        self.day(period.day).bmra[period.number] = submitted(item)
        self._add_file(Recipient.BMRA, period.day, {period.number: item.figures}, due, provisional)

    def add_report(self, day: date, periods: Mapping[int, Submitted], due: Due | None) -> None:
        report = self.day(day).report
        report.update(periods)
        figures = {number: each.figures for number, each in report.items()}
        for recipient in (Recipient.SAA, Recipient.BSCCO):
            self._add_file(recipient, day, figures, due, provisional=False)

    def add_delay_notice(
        self, cause: str, periods: list[SettlementPeriod], expected_by: datetime
    ) -> None:
        recipients = [Recipient.BSCCO, Recipient.BMRA, Recipient.SAA]
        affected = [AffectedPeriod.of(period) for period in periods]
        self._add_notice("delay", recipients, cause, affected, expected_by)

    def add_recalculation_notice(self, cause: str, periods: list[AffectedPeriod]) -> None:
        self._add_notice("recalculation", [Recipient.BSCCO], cause, periods, None)

    def commit(self) -> None:
        """Raises Conflict if another batch was committed since this one's progress was read."""
        self.progress.revision += 1
        self.stack.table.write(
            [
                Write(progress_key(self.provider), self.progress, self.progress.revision),
                *(
                    Write(day_key(self.provider, day), self._days[day])
                    for day in self._days_changed
                ),
                *(Write(key, days) for key, days in self._notice_days.items()),
                *(Write(entry.key, entry, entry.revision) for entry in self.entries),
            ]
        )

    def _add_file(
        self,
        recipient: Recipient,
        day: date,
        figures: Mapping[int, Figures],
        due: Due | None,
        provisional: bool,
    ) -> None:
        settings = self.stack.settings
        role, flag = settings.sender_role, settings.flag
        route = getattr(settings, recipient.lower())
        counter = f"{role} {route.role} {route.participant} {flag}"
        sequence = next_sequence(self.progress.sequences.get(counter, 0))
        self.progress.sequences[counter] = sequence
        header = Header(route, self.now, role, self.provider, sequence, flag)
        # Named by serial, which unlike a sequence number never restarts when a setting changes.
        name = f"{role}{self.provider[0]}{_LETTERS[recipient]}{self.progress.logged + 1:010}"
        self._days_changed.add(day)
        serial = self.progress.logged + 1
        self.day(day).files.append(serial)
        if for_server := settings.server(recipient) is not None:
            first, _ = self.progress.for_server.get(recipient, (serial, serial))
            self.progress.for_server[recipient] = first, serial
        self._log(
            File(
                recipient=recipient,
                name=name,
                sequence=sequence,
                day=day,
                period=min(figures) if recipient is Recipient.BMRA else None,
                provisional=provisional,
                due=due,
                content=market_index_file(header, day, figures),
                for_server=for_server,
            )
        )

    def _add_notice(
        self,
        kind: NoticeKind,
        recipients: list[Recipient],
        cause: str,
        periods: list[AffectedPeriod],
        expected_by: datetime | None,
    ) -> None:
        serial = self.progress.logged + 1
        for day in {each.settlement_date for each in periods}:
            key = notice_days_key(self.provider, day, serial)
            self._notice_days.setdefault(key, NoticeDays(serial=serial, days=set())).days.add(day)
        self._log(
            Notice(
                id=f"{self.provider}-{serial:010}-{kind}",
                kind=kind,
                provider=self.provider,
                issued_at=self.now.replace(microsecond=0),
                recipients=[recipient.value for recipient in recipients],
                cause=cause,
                expected_by=expected_by and expected_by.replace(microsecond=0),
                periods=periods,
            )
        )

    def _log(self, item: File | Notice) -> None:
        self.progress.logged += 1
        serial = self.progress.logged
        self.entries.append(
            Entry(provider=self.provider, serial=serial, created_at=self.now, item=item)
        )
