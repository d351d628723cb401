"""What the recipients were last told about each Settlement Day, under the stack's flag."""

from collections.abc import Iterable
from datetime import date

from pydantic import BaseModel

from midp.aws.stack import Stack
from midp.aws.table import Key
from midp.methodology.formula import Figures
from midp.methodology.providers import Provider
from midp.submissions.log.records import read_entries


class Submitted(BaseModel):
    figures: Figures
    version: int  # of the ledger


class Told(BaseModel):
    """Under one flag, by period number."""

    bmra: dict[int, Submitted] = {}
    report: dict[int, Submitted] = {}
    files: list[int] = []  # the serial of every file about the day

    def outdated(self, number: int, figures: Figures) -> tuple[Submitted | None, Submitted | None]:
        """What the BMRA and the daily report were told of a period, if its index now differs."""
        bmra, report = (
            told if told and told.figures.index != figures.index else None
            for told in (self.bmra.get(number), self.report.get(number))
        )
        return bmra, report


class SubmittedDay(Told):
    flag: str | None = None
    set_aside: dict[str, Told] = {}  # what went under other flags

    def under(self, flag: str) -> "SubmittedDay":
        own = Told(bmra=self.bmra, report=self.report, files=self.files)
        by_flag = self.set_aside | ({self.flag or flag: own} if own != Told() else {})
        return SubmittedDay(**dict(by_flag.pop(flag, Told())), flag=flag, set_aside=by_flag)


def day_key(provider: Provider, day: date) -> Key:
    return Key(f"SUBMITTED#{provider}", day.isoformat())


def submitted_days(
    stack: Stack, provider: Provider, days: Iterable[date]
) -> dict[date, SubmittedDay]:
    keys = {day: day_key(provider, day) for day in days}
    items = stack.table.get_all(list(keys.values()))
    found = {day: items[key].model(SubmittedDay) for day, key in keys.items()}
    # The first release stored no flag, so a day has that of its last file.
    unflagged = {each.files[-1]: each for each in found.values() if each.files and not each.flag}
    for entry in read_entries(stack.table, provider, unflagged):
        unflagged[entry.serial].flag = entry.file.flag
    return {day: each.under(stack.settings.flag) for day, each in found.items()}


def submitted_day(stack: Stack, provider: Provider, day: date) -> SubmittedDay:
    return submitted_days(stack, provider, [day])[day]
