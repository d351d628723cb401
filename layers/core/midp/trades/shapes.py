"""Describes the columns of a drop, so that the next can be compared with it."""

from typing import NamedTuple


class Shape(NamedTuple):
    """The columns of one table of a trade file, and whether its rows have ids."""

    headings: tuple[str, ...]
    holds_trades: bool  # a file of reversals need not
    id_heading: str  # empty unless a row has an id
    lacks_ids: bool  # some row does

    @property
    def ids(self) -> tuple[bool, bool]:
        """Whether any row has an id, and whether any has none."""
        return bool(self.id_heading), self.lacks_ids
