"""How counts and times are written for people."""

from collections.abc import Sequence
from datetime import UTC, datetime


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def utc_text(instant: datetime) -> str:
    return f"{instant.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"


def printable(text: str) -> str:
    """Escape control characters, so that a user's text cannot forge a line or steer a terminal."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def listed(items: Sequence[str], most: int) -> str:
    shown = [item if len(item) <= 60 else f"{item[:60]}..." for item in items[:most]]
    return printable(", ".join(shown) + (" and more" if len(items) > most else ""))
