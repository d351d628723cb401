"""This module reads the day and provider that a command is asked about."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple, Self

from midp.cli.console import errors_naming_option
from midp.errors import InputError
from midp.methodology.periods import SettlementPeriod
from midp.methodology.providers import Provider
from midp.tables.days import parse_day


def read_day(text: str, option: str = "DATE") -> date:
    """Parse a date, and name the option in any error."""
    with errors_naming_option(option, text):
        return parse_day(text)


class DayRange(NamedTuple):
    """This holds the days of --from and --to. An end that is None is left to the figures."""

    first: date | None
    last: date | None

    @classmethod
    def read(cls, first_text: str | None, last_text: str | None) -> Self:
        """Parse --from and --to, and refuse them if they are out of order."""
        first = None if first_text is None else read_day(first_text, "--from")
        last = None if last_text is None else read_day(last_text, "--to")
        if first and last and last < first:
            raise InputError(f"--to {last} is before --from {first}")
        return cls(first, last)


def read_period(day: str, number: int) -> SettlementPeriod:
    return SettlementPeriod.of(read_day(day), number)


def one_provider(asked: Provider | None, served: Sequence[Provider]) -> Provider:
    """Return the provider asked for, or the stack's only one."""
    provider, *others = chosen_providers(asked, served)
    if others:
        raise InputError("this stack serves two providers; say which you mean with --provider")
    return provider


def chosen_providers(asked: Provider | None, served: Sequence[Provider]) -> list[Provider]:
    """Return the provider asked for, or else all that are served. Refuse one not served."""
    if asked and asked not in served:
        raise InputError(f"the stack serves {' and '.join(served)}, not {asked}")
    return [asked] if asked else list(served)
