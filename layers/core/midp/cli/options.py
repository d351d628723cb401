"""Turns the options that commands share into values."""

import re
from datetime import UTC, datetime, tzinfo
from pathlib import Path

from midp.cli.console import warn
from midp.errors import InputError
from midp.methodology.rules import Rules, built_in_rules, load_rules
from midp.phrases import printable
from midp.trades.cells import parse_time, parse_zone
from midp.trades.provider_settings import NO_SETTINGS, ProviderSettings, load_settings


def read_rules(path: Path | None) -> tuple[Rules, bytes | None]:
    """The rules in force, and the user's file as it stands."""
    if path is None:
        return built_in_rules(), None
    content = path.read_bytes()
    rules = load_rules(content, str(path))
    for warning in rules.warnings():
        warn(warning)
    return rules, content


def read_settings(path: Path | None) -> ProviderSettings:
    return NO_SETTINGS if path is None else load_settings(path.read_bytes(), str(path))


def read_zone(name: str | None) -> tzinfo | None:
    try:
        return None if name is None else parse_zone(name)
    except InputError as error:
        raise InputError(f"--timezone {printable(name or '')}: {error}") from None


def read_until(text: str | None) -> datetime | None:
    if text is None:
        return None
    stamp = re.fullmatch(r"(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)Z", text)
    spelt_out = stamp.expand(r"\1-\2-\3T\4:\5:\6Z") if stamp else text
    try:
        return parse_time(f"{text}T00:00" if len(text) == len("2026-11-18") else spelt_out, UTC)
    except InputError as error:
        raise InputError(f"--until {printable(text)}: {error}") from None
