"""The layouts of trade files. To add one, name its columns in LAYOUTS."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from midp.trades.labels import squeezed
from midp.trades.refusal import Problem, Refusal

VOLUMES = ("volume_mw", "volume_mwh")
# With a volume, what a trade needs. A reversal needs only REVERSAL_FIELDS.
TRADE_FIELDS = ("trade_time", "delivery_start", "delivery_end", "price")
REVERSAL_FIELDS = ("trade_id", "delivery_start", "status")
FIELDS = ("trade_id", *TRADE_FIELDS, *VOLUMES, "product", "status", "revision")


@dataclass(frozen=True)
class Layout:
    name: str
    headings: Mapping[str, str]  # by field
    # Contract names are free text, so one that names no product is no surprise.
    free_form_products: bool = False


LAYOUTS = (
    Layout("native CSV", {field: field for field in FIELDS}),
    Layout(
        "trade export",
        {
            "trade_time": "tradeExecTime",
            "volume_mw": "volumeMW",
            "price": "price",
            "product": "name",
            "delivery_start": "dlvryStart",
            "delivery_end": "dlvryEnd",
        },
        free_form_products=True,
    ),
)


@dataclass(frozen=True)
class Columns:
    """Where a file keeps each field."""

    layout: Layout
    header: Sequence[str]
    places: Mapping[str, int]

    @property
    def volume(self) -> str:
        return "volume_mwh" if "volume_mwh" in self.places else "volume_mw"

    @property
    def can_hold_trades(self) -> bool:
        return all(field in self.places for field in (*TRADE_FIELDS, self.volume))

    @property
    def unused(self) -> list[str]:
        used = self.places.values()
        return [name for place, name in enumerate(self.header) if name and place not in used]

    def heading(self, field: str) -> str:
        if field in self.places:
            return self.header[self.places[field]]
        return self.layout.headings.get(field, field)


def recognise(file: str, header: Sequence[str], line: int) -> Columns:
    """Choose the layout that shares most of the header, and check that it has what it needs."""
    names = [squeezed(name) for name in header]
    candidates = []
    for layout in LAYOUTS:
        wanted = {field: squeezed(heading) for field, heading in layout.headings.items()}
        places = {field: names.index(name) for field, name in wanted.items() if name in names}
        candidates.append(Columns(layout, header, places))
    columns = max(candidates, key=lambda each: len(each.places))

    if len(columns.places) < len(REVERSAL_FIELDS):
        needed = ",".join((*TRADE_FIELDS, "volume_mw"))
        cause = f"this header is of no known layout; expected comma-separated columns like {needed}"
        raise Refusal(file, [Problem(cause, line, value=",".join(header))])
    if faults := _faults(columns, names):
        raise Refusal(file, [Problem(cause, line, column) for column, cause in faults])
    return columns


def _faults(columns: Columns, names: list[str]) -> list[tuple[str, str]]:
    places = columns.places
    faults = [
        (columns.header[place], "this column appears twice; keep one")
        for place in places.values()
        if names.count(names[place]) > 1
    ]
    if all(field in places for field in VOLUMES):
        faults.append((columns.heading("volume_mwh"), "the volume is also given in MW; keep one"))

    missing = [field for field in (*TRADE_FIELDS, columns.volume) if field not in places]
    if columns.volume in missing:
        for unitless in {"volume", "quantity"}.intersection(names):
            known = [name for field, name in columns.layout.headings.items() if field in VOLUMES]
            cause = f"the volume has no unit; name the column {' or '.join(known)}"
            return [*faults, (columns.header[names.index(unitless)], cause)]
    if not all(field in places for field in REVERSAL_FIELDS):
        cause = f"the {columns.layout.name} layout needs this column, and the header lacks it"
        faults += [(columns.heading(field), cause) for field in missing]
    return faults
