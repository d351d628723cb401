"""Loads what an operator says of a provider's files: how to read them, and what to expect."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta, tzinfo
from decimal import Decimal
from enum import StrEnum
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

from midp.errors import InputError, describe_invalid
from midp.methodology.providers import Provider
from midp.tables.headings import key
from midp.tables.instants import TO_GIVE_A_ZONE, parse_zone
from midp.tables.notation import Notation
from midp.trades.layouts.built_in import TRADE_FIELDS, Layout
from midp.trades.reader_version import CURRENT_READER, ReaderVersion

_VOLUMES = ("volume_mw", "volume_mwh")
_FIELDS = (
    "trade_id",
    *TRADE_FIELDS,
    *_VOLUMES,
    "product",
    "status",
    "revision",
    "area",
    "currency",
    "volume",  # if its unit is in a column of its own
    "volume_unit",
    "user_defined",
)
_SCALES = (0.001, 0.01, 0.1, 1, 10, 100, 1000)


class InvalidSettings(InputError):
    """A settings file cannot be used."""


class Decision(StrEnum):
    """What the settings say of the trades that have some word in some column."""

    COUNTED = "counted"
    EXCLUDED = "excluded"
    DAY_AHEAD = "day-ahead"  # the auction that the MIDS lists as a product


Ids = Literal["unique", "reused", "absent"]
_Limit = Annotated[float, Field(gt=0, le=10**6, strict=True)]


@dataclass(frozen=True)
class FeedSettings:
    """These say how often a provider's drops come, and whether each repeats the earlier."""

    __pydantic_config__ = ConfigDict(extra="forbid")

    every_minutes: Annotated[int, Field(ge=1, le=1440, strict=True)] | None = None
    cumulative: bool = False

    @property
    def every(self) -> timedelta | None:
        return timedelta(minutes=self.every_minutes) if self.every_minutes else None


@dataclass(frozen=True)
class SuspectLimits:
    """These are the thresholds past which a trade becomes a suspect."""

    __pydantic_config__ = ConfigDict(extra="forbid")

    price_move: _Limit = 2
    price_gap: _Limit = 60
    highest_price: _Limit = 3000
    large_mw: _Limit = 200
    highest_mw: _Limit = 1000
    clock_minutes: _Limit = 5
    days_ahead: _Limit = 14
    defaults: bool = True


@dataclass(frozen=True)
class ProviderSettings:
    """These are one provider's settings, checked and ready for the reader to use."""

    zone: tzinfo | None = None
    layout: Layout | None = None  # a whole one, or a few columns of the built-in ones
    statuses: Mapping[str, str] = field(default_factory=dict)  # active or reversed, by word
    decimal_mark: str | None = None
    date_order: str | None = None
    content: bytes | None = None  # the file as it stands
    feed: FeedSettings = field(default_factory=FeedSettings)
    suspect: SuspectLimits = field(default_factory=SuspectLimits)
    ignored: Sequence[str] = ()  # headings
    kinds: Mapping[str, Decision] = field(default_factory=dict)  # by a word's key
    reader: ReaderVersion = CURRENT_READER  # an earlier one only for a stored drop
    # By heading and then by word, both as they are written.
    column_kinds: Mapping[str, Mapping[str, Decision]] = field(default_factory=dict)
    is_contract: bool = False  # they name every column of the feed, and every deciding word
    optional: Sequence[str] = ()  # headings that may come and go
    ids: Ids = "unique"

    @property
    def judges_cells(self) -> bool:
        """This is true if this version of the reader looks at the cells of unknown columns."""
        return self.reader >= ReaderVersion.JUDGES_CELLS

    @property
    def knows_contracts(self) -> bool:
        """Whether this version of the reader decides kinds by column, and matches made ids."""
        return self.reader >= ReaderVersion.CONTRACTS

    @property
    def roles(self) -> Mapping[str, str]:
        """The headings under `columns`, by field."""
        return self.layout.headings if self.layout else {}

    @property
    def has_ids(self) -> bool:
        return "trade_id" in self.roles and self.ids != "absent"

    @cached_property
    def named(self) -> dict[str, str]:
        """Every heading that the settings speak of, by its key."""
        headings = *self.optional, *self.ignored, *self.column_kinds, *self.roles.values()
        return {key(each): each for each in headings}

    @cached_property
    def tables(self) -> dict[str, dict[str, Decision]]:
        """The decisions made by column, by the heading's key and then the word's."""
        return {
            key(heading): {key(word): decision for word, decision in words.items()}
            for heading, words in self.column_kinds.items()
        }

    def unnamed(self, header: Sequence[str]) -> list[str]:
        """Return those of a header's headings that the settings do not speak of."""
        return [each for each in header if key(each) not in ("", *self.named)]

    def decides(self, subject: str) -> bool:
        """Say whether the settings settle a subject, as `midp.ledger.doubts` names them."""
        ignored, optional = set(map(key, self.ignored)), set(map(key, self.optional))
        match subject.split():
            case ["kind", word]:  # as earlier releases stored it, without its column
                listed = (word in words or word == flag_name(h) for h, words in self.tables.items())
                return word in self.kinds or any(listed)
            case ["kind", word, "in", heading]:
                words = {*self.kinds, *self.tables.get(heading, ())}
                if heading == key(self.roles.get("status", "")):
                    words |= {"active", "reversed", *map(key, self.statuses)}
                return word in words or heading in ignored or flag_name(heading) in self.kinds
            case ["column", heading]:
                roles = map(key, self.roles.values())
                return heading in {*ignored, *self.tables, *self.kinds, *roles}
            case ["new", "column", heading]:
                return heading in self.named
            case ["lost", "column", heading]:
                return heading in optional or (self.is_contract and heading not in self.named)
            case ["ids", change]:
                heading = key(self.roles.get("trade_id", ""))
                is_stated = heading or self.is_contract or self.ids == "absent"
                return heading in optional or (
                    bool(is_stated) and self.has_ids == (change == "began")
                )
        return False

    @property
    def notation(self) -> Notation:
        return Notation(
            self.decimal_mark,
            self.date_order,
            "set decimal_mark in the provider's settings",
            "set date_order in the provider's settings, or write dates as 2026-11-18",
            TO_GIVE_A_ZONE,
        )


NO_SETTINGS = ProviderSettings()


def settings_key(provider: Provider) -> str:
    """Return the key of a provider's settings in the ledger bucket."""
    return f"settings/{provider}.toml"


def flag_name(heading: str) -> str:
    """Return the key of the kind that a column of yes and no may name: `otc` for `Is OTC`."""
    return re.sub("^is|flag$", "", key(heading))


def _decisions(kinds: dict[str, Any], depth: int = 1) -> dict[str, Any]:
    """Check the words under `kinds`, and under each of its columns, and convert their values."""
    # A word and a column may share a name, but TOML lets only one of them have each spelling.
    if len({(key(k), isinstance(v, dict)) for k, v in kinds.items() if key(k)}) < len(kinds):
        raise ValueError("each of kinds needs a name of its own, apart from case and spacing")
    checked: dict[str, Any] = {}
    for word, value in kinds.items():
        if depth and isinstance(value, dict):
            checked[word] = _decisions(value, depth - 1)
        elif value in list(Decision):
            checked[word] = Decision(value)
        else:
            raise ValueError(f"{word!r} should be 'counted', 'excluded' or 'day-ahead'")
    return checked


def _power_of_ten(scale: float) -> float:
    """Check that a scale is a power of ten, since any other would make a figure inexact."""
    if scale not in _SCALES:
        raise ValueError(f"expected one of {', '.join(map(str, _SCALES))}")
    return scale


_Scale = Annotated[float, Field(strict=True), AfterValidator(_power_of_ten)]


class _SettingsFile(BaseModel):
    """This is a provider's settings file, as it is written in TOML."""

    model_config = ConfigDict(extra="forbid", defer_build=True)

    format: Literal[1]
    contract: Annotated[bool, Field(strict=True)] = False
    ids: Ids = "unique"
    optional: list[str] = []
    timezone: Annotated[str, AfterValidator(lambda name: parse_zone(name).key)] | None = None
    decimal_mark: Literal[".", ","] | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    columns: dict[str, str] = {}
    price_scale: _Scale = 1
    volume_scale: _Scale = 1
    ignore: list[str] = []
    statuses: dict[str, Literal["active", "reversed"]] = {}
    kinds: Annotated[dict[str, Any], AfterValidator(_decisions)] = {}
    feed: FeedSettings = FeedSettings()
    suspect: SuspectLimits = SuspectLimits()

    @property
    def column_kinds(self) -> dict[str, dict[str, Decision]]:
        return {heading: words for heading, words in self.kinds.items() if isinstance(words, dict)}

    @model_validator(mode="after")
    def _columns_describe_a_trade(self) -> Self:
        """Check that `columns` has known fields and distinct headings, and suits any scale."""
        if unknown := [name for name in self.columns if name not in _FIELDS]:
            raise ValueError(f"columns has {unknown[0]!r}; expected any of {', '.join(_FIELDS)}")
        volumes = sum(name in self.columns for name in (*_VOLUMES, "volume"))
        missing = [name for name in TRADE_FIELDS if name not in self.columns]
        lacks_unit = "volume" in self.columns and "volume_unit" not in self.columns
        if volumes > 1 or not (volumes or missing) or lacks_unit:
            raise ValueError("columns needs volume_mw or volume_mwh, to give the volume's unit")
        if missing and self.contract:
            raise ValueError(f"a contract names every column; add {', '.join(missing)} to columns")
        if missing and (self.price_scale, self.volume_scale) != (1, 1):
            lacking = ", ".join(missing)
            raise ValueError(f"a scale needs columns, to say which files it is for; add {lacking}")
        headings = {key(heading) for heading in self.columns.values()} - {""}
        if len(headings) < len(self.columns):
            raise ValueError("each of columns needs a heading of its own")
        if both := [heading for heading in self.ignore if key(heading) in headings]:
            raise ValueError(f"{both[0]!r} is under both columns and ignore")
        if both := [each for each in self.ignore if key(each) in map(key, self.column_kinds)]:
            raise ValueError(f"{both[0]!r} is under both kinds and ignore")
        return self

    def layout(self) -> Layout | None:
        """Return the layout that `columns` describes, or None if it is empty."""
        if not self.columns:
            return None
        headings = {
            "volume" if name in _VOLUMES else name: each for name, each in self.columns.items()
        }
        return Layout(
            "provider's own",
            headings,
            named=frozenset(headings),
            unit=next((name.partition("_")[2] for name in _VOLUMES if name in self.columns), None),
            price_scale=Decimal(f"{self.price_scale:g}"),
            volume_scale=Decimal(f"{self.volume_scale:g}"),
        )


def load_settings(content: bytes, source: str) -> ProviderSettings:
    """Parse and check a settings file, or raise InvalidSettings, which names `source`."""
    try:
        document = _SettingsFile.model_validate(tomllib.loads(content.decode("utf-8-sig")))
    except (UnicodeDecodeError, tomllib.TOMLDecodeError) as error:
        raise InvalidSettings(f"{source} is not a TOML file in UTF-8: {error}") from None
    except ValidationError as error:
        faults = describe_invalid(error)
        raise InvalidSettings(f"{source} has invalid settings:\n{faults}") from None
    zone = parse_zone(document.timezone) if document.timezone else None
    return ProviderSettings(
        zone,
        document.layout(),
        document.statuses,
        document.decimal_mark,
        document.date_order,
        content,
        document.feed,
        document.suspect,
        document.ignore,
        {key(word): each for word, each in document.kinds.items() if isinstance(each, Decision)},
        column_kinds=document.column_kinds,
        is_contract=document.contract,
        optional=document.optional,
        ids=document.ids,
    )
