"""Finds where a drop departs from its provider's contract, or else from the earlier drops."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from midp.ledger.doubts import word_subject
from midp.methodology.products import Window
from midp.output.phrases import count, listed, quoted
from midp.tables.database import Database
from midp.tables.headings import key
from midp.trades.layouts.columns import Columns
from midp.trades.layouts.vocabulary import REVERSING_WORDS
from midp.trades.provider_settings import ProviderSettings
from midp.trades.qualifying import OTHER_AUCTION
from midp.trades.reader import FileSummary, TradeFile
from midp.trades.shapes import Shape
from midp.trades.words import read_words

_COUNTS_ONCE = "a trade that comes both with an id and without counts once"


class Departure(NamedTuple):
    """One thing in a drop that nobody has agreed to, and the setting that would settle it."""

    subject: str  # as `ProviderSettings.decides` takes it
    change: str  # which follows the drop's name in a sentence
    remedy: str
    left_out: Sequence[Window] = ()  # the contracts of any trades that a guess keeps out

    def describe(self, drop: str) -> str:
        return f"{listed([drop], 1)} {self.change}; in the provider's settings, {self.remedy}"


def find_departures(
    database: Database, file: TradeFile, contents: FileSummary, earlier: Sequence[Shape]
) -> list[Departure]:
    """List the changes of columns and ids in a file, and any words that the contract lacks."""
    settings = file.settings
    if settings.is_contract:
        id_heading = settings.roles["trade_id"] if settings.has_ids else ""
        earlier = [Shape(tuple(settings.named.values()), True, id_heading, not id_heading)]
    found = [
        each
        for shape, columns in contents.shapes.items()
        for each in _changes(shape, columns, earlier, settings)
        if not settings.decides(each.subject)
    ]
    if settings.is_contract and any(map(_deciding_places, contents.shapes.values())):
        found += _new_words(database, file)
    return found


def guessed_away(contents: FileSummary) -> Iterator[Departure]:
    """Yield one departure for each word for which a guess has kept trades out of the index."""
    by_subject = defaultdict(list)
    for contract, trades in contents.guesses.items():
        if contract.guess and contract.end:
            by_subject[contract.guess.subject].append((contract.guess, contract, trades))
    for subject, found in by_subject.items():
        (_, heading, cell), contract, _ = found[0]
        is_auction = contract.left_out in (None, OTHER_AUCTION)
        meaning = "an auction" if is_auction else "a trade that is undone or outside GB"
        agreed = "excluded" if contract.left_out else "day-ahead"
        is_status = any(each.role_of(heading) == "status" for each in contents.shapes.values())
        yield Departure(
            subject,
            f"has {_shown(cell)} in column {_shown(heading)}, which midp takes for {meaning}, so "
            f"it has left out {count(sum(trades for *_, trades in found), 'trade')}",
            _word_remedy(heading, cell, is_status, agreed),
            [(each.start, each.end) for _, each, _ in found if each.end],
        )


def _changes(
    shape: Shape, columns: Columns, earlier: Sequence[Shape], settings: ProviderSettings
) -> Iterator[Departure]:
    """Compare a table with the earlier one that is most like it."""
    own = {key(each): each for each in shape.headings}

    def distance(other: Shape) -> tuple[int, bool]:
        return len(own.keys() ^ set(map(key, other.headings))), other.ids != shape.ids

    comparable = [each for each in earlier if each.holds_trades or not shape.holds_trades]
    if not comparable:
        return
    before = min(comparable, key=distance)
    known = {*map(key, before.headings), *settings.named}
    came = [heading for its_key, heading in own.items() if its_key not in known]
    if not shape.holds_trades:  # a file of reversals has few columns, and some of its own
        yield from (_new_column(each, columns) for each in came if not columns.role_of(each))
        return
    gone = [
        each
        for each in before.headings
        if key(each) not in own and not settings.decides(f"lost column {key(each)}")
    ]
    if len(came) == len(gone) == 1:
        roles = {heading: role for role, heading in settings.roles.items()}
        its_role = {before.id_heading: "trade_id", **roles}.get(gone[0])
        yield _new_column(came[0], columns, gone[0], its_role)
    else:
        yield from (_new_column(each, columns) for each in came)
        yield from (_lost_column(each, before, settings) for each in gone)
    if shape.id_heading and not before.id_heading and shape.id_heading not in came:
        remedy = f"put trade_id = {_shown(shape.id_heading)} under [columns]"
        remedy += ', and ids = "unique"' if settings.ids == "absent" else ""
        yield Departure("ids began", f"has begun to give trade ids, and {_COUNTS_ONCE}", remedy)
    is_explained = before.id_heading in gone or key(before.id_heading) in map(key, settings.ignored)
    if shape.lacks_ids and not before.lacks_ids and not is_explained:
        change = f"has trades without ids, and {_COUNTS_ONCE}"
        yield Departure(
            "ids stopped", change, 'put ids = "absent" if the feed has stopped giving them'
        )


def _new_column(
    heading: str, columns: Columns, instead_of: str = "", its_role: str | None = None
) -> Departure:
    """Describe a column that has come, perhaps in place of one that had a role."""
    name, role = _shown(heading), columns.role_of(heading)
    change = f"has a new column, {name}"
    if instead_of:
        change = f"has {name} in place of the column {_shown(instead_of)}"
    if role or its_role:
        change += f", which is read as {role}" if role else f", and it is not read as {its_role}"
        change += f", and {_COUNTS_ONCE}" if role == "trade_id" else ""
        remedy = f"put {role or its_role} = {name} under [columns], or add it to ignore"
    elif key(heading) in columns.settings.tables:
        change += ", and its words are taken to mean the same"
        remedy = f"rename [kinds.{_shown(instead_of)}] to [kinds.{name}]"
    else:
        remedy = f"put ignore = [{name}], or say what its words mean under [kinds.{name}]"
    if instead_of and key(instead_of) in columns.settings.named:
        remedy += f", and take out {_shown(instead_of)}"
    return Departure(f"new column {key(heading)}", change, remedy)


def _lost_column(heading: str, before: Shape, settings: ProviderSettings) -> Departure:
    change = f"lacks the column {_shown(heading)}"
    if heading == before.id_heading:
        change += f", which gave the trade ids, and {_COUNTS_ONCE}"
    elif key(heading) in settings.tables or heading == settings.roles.get("status"):
        change += ", so trades that its words would keep out are now counted"
    remedy = f"put optional = [{_shown(heading)}]"
    remedy += ", or take the column out if it has gone for good" if settings.is_contract else ""
    return Departure(f"lost column {key(heading)}", change, remedy)


def _deciding_places(columns: Columns) -> list[int]:
    """Return the places of the columns whose words the contract lists."""
    listing = {*columns.settings.tables, key(columns.settings.roles.get("status", ""))} - {""}
    return [place for place, heading in enumerate(columns.header) if key(heading) in listing]


def _new_words(database: Database, file: TradeFile) -> Iterator[Departure]:
    for column in read_words(database, file, _deciding_places):
        heading, decides = column.heading, column.columns.settings.decides
        for cell, general in column.deciding.items():
            if decides(word_subject(heading, cell)) or decides(word_subject(heading, general)):
                continue
            word, outcome = _shown(general), "are counted"
            remedy = _word_remedy(heading, general, column.role == "status")
            if column.role == "status" and key(cell) in REVERSING_WORDS:
                outcome = "are taken as reversed"
            elif column.role == "area":
                outcome = "count only if it is a name of Great Britain"
            change = (
                f"has a new word, {word}, in column {_shown(heading)}, and its trades {outcome}"
            )
            yield Departure(word_subject(heading, general), change, remedy)


def _word_remedy(heading: str, word: str, is_status: bool, other: str = "excluded") -> str:
    if is_status:
        return f'put {_shown(word)} = "active" or "reversed" under [statuses]'
    return f'put {_shown(word)} = "counted" or "{other}" under [kinds.{_shown(heading)}]'


def _shown(text: str) -> str:
    return quoted(text[:100])
