"""The stack, day and provider that a command is asked about."""

from collections.abc import Sequence
from datetime import date

from midp.errors import InputError
from midp.methodology.providers import Provider
from midp.phrases import printable
from midp.published.cells import parse_day

Address = tuple[str, str | None, str | None]  # a stack's name, profile and region


def read_day(text: str, option: str = "DATE") -> date:
    try:
        return parse_day(text)
    except InputError as error:
        raise InputError(f"{option} {printable(text)}: {error}") from None


def chosen_providers(asked: Provider | None, served: Sequence[Provider]) -> list[Provider]:
    if asked and asked not in served:
        raise InputError(f"the stack serves {' and '.join(served)}, not {asked}")
    return [asked] if asked else list(served)
