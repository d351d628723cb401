"""Lists the different words in some columns of a trade file that has passed its checks."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from midp.tables.database import Database
from midp.tables.unpacking import Unpacker
from midp.trades.layouts.columns import Columns
from midp.trades.layouts.kinds import is_doubted, undated
from midp.trades.layouts.labels import labelled_product
from midp.trades.layouts.trade_schema import TradeSchema, TradeTable
from midp.trades.layouts.vocabulary import is_about, is_blank
from midp.trades.reader import TradeFile

_MOST_CELLS = 5000  # of one column. Each of a month's contracts may have a name of its own
_WORDS = f"""CREATE OR REPLACE TABLE words AS
SELECT place, min(trim(cell), {_MOST_CELLS}) FROM (
    SELECT DISTINCT unnest({{places}}) AS place, unnest([{{cells}}]) AS cell FROM source
) GROUP BY place ORDER BY place"""


class ColumnWords(NamedTuple):
    """The different words in one column of one table."""

    columns: Columns
    place: int
    words: list[str]

    @property
    def heading(self) -> str:
        return self.columns.header[self.place]

    @property
    def role(self) -> str | None:
        return self.columns.role_of(self.heading)

    @property
    def names_products(self) -> bool:
        return self.role == "product" or is_about(self.heading, "product")

    @property
    def deciding(self) -> dict[str, str]:
        """The words that a contract should list, each with the form under which it does.

        A name that only says which contract was traded is not one of them.
        """
        if not self.names_products:
            return {word: word for word in self.words}
        return {
            word: undated(word)
            for word in self.words
            if is_doubted(word) or not (labelled_product(word) or re.search(r"\d", undated(word)))
        }


def read_words(
    database: Database, file: TradeFile, choose: Callable[[Columns], Iterable[int]]
) -> list[ColumnWords]:
    """Read the file again for the columns at the chosen places, leaving out blank cells."""
    found = []

    def take(name: str, table: TradeTable) -> None:
        columns = table.columns
        if not (table.has_rows and (places := sorted(set(choose(columns))))):
            return
        table.load(_WORDS.format(places=places, cells=", ".join(f"c{at}" for at in places)))
        for place, cells in database.run("FROM words"):
            words = [c for c in cells or () if not is_blank(c) and c != columns.header[place]]
            found.append(ColumnWords(columns, place, words))

    schema = TradeSchema(database, file.settings, file.limits)
    Unpacker(database, schema, file.limits, take).walk(file.path)
    return found
