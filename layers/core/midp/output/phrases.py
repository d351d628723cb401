"""Writes counts, times and commands for people, and names the callbacks that report to them."""

import shlex
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, datetime

Warn = Callable[[str], None]
Report = Callable[[float, str], None]  # takes the share done, and a detail


def count(number: int, noun: str) -> str:
    """Return a number with its noun, such as "1 file" or "2,000 files"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def count_or_no(number: int, noun: str) -> str:
    """Return a number with its noun, such as "2 files", or "no file" for zero."""
    return count(number, noun) if number else f"no {noun}"


def utc_text(instant: datetime) -> str:
    """Format a time in UTC to the second, such as 2026-11-18T09:00:00Z."""
    return f"{instant.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"


def one_line(text: str) -> str:
    """Collapse all whitespace, including line breaks, to single spaces."""
    return " ".join(text.split())


def printable(text: str) -> str:
    """Escape control characters, so that a user's text cannot forge a line or steer a terminal."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def quoted(text: str) -> str:
    """Write text as a TOML string, which stays on one line whatever it holds."""
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    return '"' + "".join(c if c.isprintable() else f"\\U{ord(c):08X}" for c in escaped) + '"'


def command_line(name: str, subjects: Sequence[str], options: Sequence[str]) -> str:
    """Write a midp command that is safe to paste into a shell, whatever its subjects hold."""
    is_dashed = any(each.startswith("-") for each in subjects)
    words = [*options, "--", *subjects] if is_dashed else [*subjects, *options]
    return printable(shlex.join(["midp", name, *words]))


def listed(items: Sequence[str], most: int) -> str:
    """Join up to `most` items with commas, shortening long ones and saying if there are more."""
    shown = [item if len(item) <= 60 else f"{item[:60]}..." for item in items[:most]]
    return printable(", ".join(shown) + (" and more" if len(items) > most else ""))


def runs(numbers: Iterable[int]) -> list[range]:
    """Group ascending numbers into ranges of consecutive ones."""
    found: list[range] = []
    for number in numbers:
        start = found.pop().start if found and found[-1].stop == number else number
        found.append(range(start, number + 1))
    return found
