"""Recognises a header: which layout it is, and where it keeps each field."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from decimal import Decimal
from functools import cached_property
from typing import Protocol

from midp.methodology.providers import Provider
from midp.output.phrases import quoted
from midp.tables import headings
from midp.tables.headings import HeadingMeasure, key, size_of
from midp.tables.numbers import NOT_POUNDS
from midp.tables.table import ColumnFault
from midp.trades.layouts import released_headings
from midp.trades.layouts.built_in import (
    ALWAYS_HEEDED,
    LAYOUTS,
    NATIVE,
    REVERSAL_FIELDS,
    TIMES,
    TRADE_FIELDS,
    USUAL_NAMES,
    Layout,
)
from midp.trades.provider_settings import ProviderSettings
from midp.trades.reader_version import ReaderVersion

_UNITS = ("mw", "mwh")
_MEASURES = {
    **dict.fromkeys(TIMES, HeadingMeasure.TIME),
    "price": HeadingMeasure.PRICE,
    "volume": HeadingMeasure.VOLUME,
}


class HeadingRules(Protocol):
    """These say how one version of the reader understands a heading's name, unit and zone."""

    def has_name(self, heading: str, name: str, measure: HeadingMeasure | None = None) -> bool: ...
    def plainest(
        self, headings: Mapping[int, str], measure: HeadingMeasure | None
    ) -> list[int]: ...
    def zone_in(self, heading: str) -> tzinfo | None: ...
    def unit_in(self, heading: str) -> str | None: ...
    def pounds_a_mwh_in(self, heading: str) -> Decimal | None: ...


def heading_rules(settings: ProviderSettings) -> HeadingRules:
    """Return the rules for headings of the settings' version of the reader."""
    if settings.judges_cells:
        return headings
    return released_headings


@dataclass(frozen=True)
class Columns:
    """This is a trade file's header, with its layout and the column of each field."""

    layout: Layout
    header: Sequence[str]
    places: Mapping[str, int]
    settings: ProviderSettings
    doubled: Sequence[int] = ()
    guessed: frozenset[str] = frozenset()  # the fields that only a likely heading has placed

    @property
    def rules(self) -> HeadingRules:
        return heading_rules(self.settings)

    @cached_property
    def phase_place(self) -> int | None:
        """This is the place of the exchange's column for the phase of trading, if heeded."""
        phase, keys = key(self.layout.phase), list(map(key, self.header))
        if not phase or phase not in keys or phase in map(key, self.settings.ignored):
            return None
        return keys.index(phase) if self.settings.judges_cells else None

    @property
    def is_recognised(self) -> bool:
        """This is true if enough fields were found for the row to be a trade file's header."""
        return len(self.places) >= len(REVERSAL_FIELDS)

    @cached_property
    def is_exchanges_own(self) -> bool:
        """This is true if the header has the column that marks an exchange's own export."""
        return bool(self.layout.signature) and key(self.layout.signature or "") in map(
            key, self.header
        )

    def is_foreign_to(self, provider: Provider) -> bool:
        """Return whether the file is the export of an exchange other than this provider."""
        return self.is_exchanges_own and self.layout.provider != provider

    @property
    def unit(self) -> str | None:
        """This is the volume's unit, such as `mw`, or None if no heading or setting gives it."""
        return self.layout.unit or self.rules.unit_in(self.heading("volume"))

    @property
    def can_hold_trades(self) -> bool:
        """This is true if the header has all that a trade needs, and not only a reversal."""
        return all(field in self.places for field in (*TRADE_FIELDS, "volume"))

    @property
    def takes_any_status(self) -> bool:
        """Whether an unknown status is judged by the word lists, and does not refuse the file."""
        is_agreed = self.settings.is_contract and "status" in self.settings.roles
        is_agreed &= key(self.heading("status")) == key(self.settings.roles.get("status", ""))
        return "status" in self.places and (is_agreed or "status" in self.guessed)

    @property
    def unused(self) -> list[int]:
        """These are the places of the columns that are neither read nor known to be unneeded."""
        settings = self.settings
        names = *self.layout.unneeded, self.layout.phase, *settings.ignored, *settings.column_kinds
        used, known = self.places.values(), {"", *map(key, names)}
        return [
            place
            for place, name in enumerate(self.header)
            if place not in used and key(name) not in known
        ]

    def heading(self, field: str) -> str:
        """Return a field's heading in the file, or the one it should have if it is absent."""
        if field in self.places:
            return self.header[self.places[field]]
        name = self.layout.headings.get(field, field)
        return "volume_mw" if name == "volume" else name

    def role_of(self, heading: str) -> str | None:
        """Return the field that a column gives, as the settings name it, if it gives one."""
        role = next((f for f, place in self.places.items() if self.header[place] == heading), None)
        return f"volume_{self.unit}" if role == "volume" and self.unit else role

    @cached_property
    def faults(self) -> list[ColumnFault]:
        """This lists each column that is repeated, in a wrong unit or lacking, and why."""
        faults = [
            ColumnFault(self.header[place], self._cause_of_double(place)) for place in self.doubled
        ]
        if "price" in self.places and (cause := self._fault_of_price()):
            faults.append(ColumnFault(self.heading("price"), cause))
        if "volume" in self.places and (cause := self._fault_of_unit()):
            faults.append(ColumnFault(self.heading("volume"), cause))
        if self.can_hold_trades or not all(field in self.places for field in REVERSAL_FIELDS):
            faults += self._lacking()
        return faults

    def _lacking(self) -> list[ColumnFault]:
        """Return a fault for each needed column that the header lacks."""
        lacking = [field for field in self._needed() if field not in self.places]
        if self.settings.is_contract:
            return [self._broken_contract(field) for field in lacking]
        remedy = "add it, or name the file's columns in the provider's settings"
        if self.layout.is_mapped or not {"delivery_start", "delivery_end"} <= {*lacking}:
            lacks = f"the {self.layout.name} layout needs this column, and the header lacks it"
            return [ColumnFault(self.heading(field), f"{lacks}; {remedy}") for field in lacking]
        # The rest of a header is much alike in every layout, so this one may be none of them.
        if "hourfrom" in map(key, self.header):
            remedy = "midp does not read a date with hour codes, so add it as a date and time"
        return [
            ColumnFault(
                "volume_mw" if field == "volume" else field, f"no column gives this; {remedy}"
            )
            for field in lacking
        ]

    def _broken_contract(self, field: str) -> ColumnFault:
        """Word the fault of a header that lacks a column without which no trade can be read."""
        settings = self.settings
        new = settings.unnamed(self.header)
        unit = settings.layout.unit if settings.layout and field == "volume" else None
        line = f"{field}{f'_{unit}' if unit else ''} = {quoted(new[0] if len(new) == 1 else '...')}"
        cause = (
            "the provider's contract has this column, and the header lacks it; if it has been "
            f"renamed and means the same, put {line} under columns and upload the file again"
        )
        return ColumnFault(settings.roles.get(field, field), cause)

    def _needed(self) -> Sequence[str]:
        """Return the fields that a file of trades in this layout must have."""
        if self.layout.is_mapped and not self.settings.is_contract:
            return list(self.layout.headings)
        # Without ids, the two sides of a trade would count as two trades.
        return [*TRADE_FIELDS, "volume", *(["trade_id"] if self.is_exchanges_own else [])]

    def _cause_of_double(self, place: int) -> str:
        """Word the fault of a column that gives the same field as an earlier one."""
        if {self.unit, self.rules.unit_in(self.header[place])} == set(_UNITS):
            return f"the volume is also given in {'MW' if self.unit == 'mw' else 'MWh'}; keep one"
        return "this column appears twice; keep one"

    def _fault_of_unit(self) -> str | None:
        """Return why the volume's unit is missing or unusable, if it is."""
        if self.unit is None and "volume_unit" not in self.places:
            return (
                "the volume has no unit; name the column volume_mw or volume_mwh, "
                "or give its unit in the provider's settings"
            )
        stated = self.rules.unit_in(self.heading("volume"))
        if stated and size_of(stated) != self.layout.volume_scale:
            return f"the volume must be in MW or MWh; {_to_scale('volume', size_of(stated))}"
        if stated and f"m{stated[1:]}" != self.unit:
            return f"the provider's settings call this volume_{self.unit}; correct one of them"
        return None

    def _fault_of_price(self) -> str | None:
        """Return why the price's currency or unit is unusable, if it is."""
        stated = self.rules.pounds_a_mwh_in(self.heading("price"))
        if stated is None or stated == self.layout.price_scale:
            return None
        if not stated:
            return NOT_POUNDS
        return f"prices must be in GBP per MWh; {_to_scale('price', stated)}"


def _to_scale(field: str, scale: Decimal) -> str:
    """Word the advice to set a field's scale in the provider's settings."""
    return (
        f"for this heading's unit, the provider's settings need the file's columns "
        f"and {field}_scale = {scale.normalize():f}"
    )


def recognise(header: Sequence[str], settings: ProviderSettings) -> Columns:
    """Match a header to the layout that fits it best. The provider's own wins a tie."""
    header, mapped = [heading.strip() for heading in header], settings.layout
    ignored = set(map(key, settings.ignored))
    keys = ["" if each in ignored else each for each in map(key, header)]
    if settings.knows_contracts and header == list(REVERSAL_FIELDS):  # as `midp reverse` writes
        return _match(NATIVE, header, list(map(key, header)), settings)
    if mapped and settings.is_contract:
        return _under_contract(mapped, header, keys, _following_a_rename(settings, header))
    few = mapped if mapped and not mapped.is_mapped else None
    layouts = [_with_named_columns(each, few, keys) for each in LAYOUTS]
    candidates = [_match(layout, header, keys, settings) for layout in layouts]
    if mapped and mapped.is_mapped:
        own = _match(mapped, header, keys, settings)
        candidates.insert(0, own)
        # Taken for a built-in layout, a file with the provider's columns would lose its scale.
        if not own.faults or (mapped.is_scaled and mapped.headings.keys() <= own.places.keys()):
            return own
    return _best(candidates)


def _best(candidates: Iterable[Columns]) -> Columns:
    return max(candidates, key=lambda each: (len(each.places), not each.faults))


def _under_contract(
    mapped: Layout, header: Sequence[str], keys: Sequence[str], settings: ProviderSettings
) -> Columns:
    """Read the contract's columns that the header has, and find the rest by their usual names.

    An exchange's own export stays that, with its UTC and its two rows for a trade.
    """
    mapped = settings.layout or mapped
    built_in = _best(_match(each, header, keys, settings) for each in LAYOUTS)
    is_whole = all(key(mapped.headings[field]) in keys for field in (*TRADE_FIELDS, "volume"))
    if mapped.is_scaled and not is_whole:
        return built_in  # it cannot be told whether the scales still hold
    layout = _with_named_columns(NATIVE if built_in.faults else built_in.layout, mapped, keys)
    layout = replace(layout, price_scale=mapped.price_scale, volume_scale=mapped.volume_scale)
    return _match(layout, header, keys, settings)


def _following_a_rename(settings: ProviderSettings, header: Sequence[str]) -> ProviderSettings:
    """Give a deciding column's words to its new heading, if that is the header's only change."""
    present = {*map(key, header), *map(key, settings.optional)}
    gone = [heading for its_key, heading in settings.named.items() if its_key not in present]
    came = settings.unnamed(header)
    if len(gone) != 1 or len(came) != 1 or not settings.layout:
        return settings
    renamed = {key(gone[0]): came[0]}
    roles = {
        field: renamed.get(key(each), each) if field in ("status", "area", "product") else each
        for field, each in settings.roles.items()
    }
    tables = {renamed.get(key(each), each): words for each, words in settings.column_kinds.items()}
    return replace(settings, layout=replace(settings.layout, headings=roles), column_kinds=tables)


def _with_named_columns(layout: Layout, mapped: Layout | None, keys: Sequence[str]) -> Layout:
    """Give a built-in layout those of the columns named in the settings that a header has."""
    if not mapped:
        return layout
    named = {field: name for field, name in mapped.headings.items() if key(name) in keys}
    taken = set(map(key, named.values()))
    others = {f: n for f, n in layout.headings.items() if f not in named and key(n) not in taken}
    unit = mapped.unit if "volume" in named else None
    return replace(layout, headings=named | others, named=frozenset(named), unit=unit)


def _match(
    layout: Layout, header: Sequence[str], keys: Sequence[str], settings: ProviderSettings
) -> Columns:
    """Find the column of each of one layout's fields. `keys` has the key of each heading."""
    rules = heading_rules(settings)
    places: dict[str, int] = {}
    doubled: list[int] = []
    guessed: set[str] = set()

    def find(field: str, *names: str, is_a_guess: bool = False) -> None:
        """Record the plainest free column with one of these names as the field's."""
        measure = None if field in layout.named else _MEASURES.get(field)
        wanted = tuple(map(key, names))
        found = [
            place
            for place, each in enumerate(keys)
            if each.startswith(wanted)
            and place not in places.values()
            and any(rules.has_name(each, name, measure) for name in wanted)
        ]
        found = rules.plainest({place: header[place] for place in found}, _MEASURES.get(field))
        if not found:
            return
        places[field] = found[0]
        if is_a_guess and settings.judges_cells:
            guessed.add(field)
        else:
            doubled.extend(found[1:])

    for field, name in layout.headings.items():
        is_also_quantity = field == "volume" and field not in layout.named
        is_reused = field == "trade_id" and field in layout.named and settings.ids == "reused"
        find(field, name, *(["quantity"] if is_also_quantity else []), is_a_guess=is_reused)
    for field, name in ALWAYS_HEEDED.items():
        if field not in layout.headings:
            find(field, name, is_a_guess=field in USUAL_NAMES and layout.name != NATIVE.name)
    for field, names in USUAL_NAMES.items() if settings.reader >= ReaderVersion.USUAL_NAMES else ():
        for name in names:
            if field not in places and field not in layout.named and name in keys:
                find(field, name, is_a_guess=True)
    return Columns(layout, header, places, settings, doubled, frozenset(guessed))
