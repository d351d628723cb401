"""Drafts the contract under which samples give the figures that `calc` gives without one."""

import tomllib
from collections.abc import Sequence
from typing import Any

from midp.contracts.draft import Draft
from midp.contracts.meanings import describe_column
from midp.contracts.schedule import propose_feed
from midp.errors import InputError
from midp.methodology.rules import Rules
from midp.output.phrases import quoted
from midp.tables.database import open_database
from midp.tables.headings import key
from midp.trades.files import calculate_files
from midp.trades.layouts.columns import Columns
from midp.trades.provider_settings import ProviderSettings, load_settings
from midp.trades.reader import FileSummary, TradeFile, read_trades
from midp.trades.shapes import Shape
from midp.trades.words import ColumnWords, read_words

_NOT_WORDS = ("trade_time", "delivery_start", "delivery_end", "price", "volume")


def propose_contract(files: Sequence[TradeFile], rules: Rules) -> Draft:
    """Draft a contract from samples, oldest first, keeping whatever their settings say already."""
    settings = files[0].settings
    stated = tomllib.loads((settings.content or b"").decode("utf-8-sig"))
    stated.pop("contract", None)
    draft = Draft({"format": 1, "contract": True, **stated})
    draft.values |= {name: stated.get(name, []) for name in ("ignore", "optional")}
    draft.values |= {name: stated.get(name, {}) for name in ("columns", "statuses", "kinds")}
    if files[0].zone:
        draft.values["timezone"] = str(files[0].zone)
    with open_database() as database:
        summaries = [read_trades(database, file, rules) for file in files]
        words = [each for file in files for each in read_words(database, file, _word_places)]
        # Files of reversals come when they must, and keep to no schedule.
        in_turn = [
            file for file, held in zip(files, summaries, strict=True) if held.can_hold_trades
        ]
        propose_feed(database, in_turn, draft)
    shapes = {shape: columns for each in summaries for shape, columns in each.shapes.items()}
    _name_columns(shapes, words, draft)
    _ask_about_dates(summaries, draft)
    _settle_ids(shapes, words, draft)
    _tidy(draft.values)
    _check_against_calc(files, rules, draft)
    return draft


def _word_places(columns: Columns) -> list[int]:
    numbers = [columns.places.get(field) for field in _NOT_WORDS]
    return [at for at, name in enumerate(columns.header) if key(name) and at not in numbers]


def _name_columns(shapes: dict[Shape, Columns], words: list[ColumnWords], draft: Draft) -> None:
    """Give every column a role or a list of words, or ignore it. The latest sample has its way."""
    values = draft.values
    of_trades = [columns for shape, columns in shapes.items() if shape.holds_trades]
    if not of_trades:
        raise InputError("the samples hold no trades; give some of the feed's files that do")
    given = {role.partition("_mw")[0] for role in values["columns"]}
    for columns in reversed(of_trades):
        for field in [each for each in columns.places if each not in given]:
            values["columns"][columns.role_of(columns.heading(field))] = columns.heading(field)
            given.add(field)
    named = set(map(key, values["columns"].values()))
    merged: dict[str, ColumnWords] = {}
    for each in sorted(words, key=lambda each: each.columns.can_hold_trades):
        earlier = merged.get(key(each.heading), each)
        merged[key(each.heading)] = each._replace(words=sorted({*earlier.words, *each.words}))
    for its_key, column in merged.items():
        if its_key not in map(key, values["ignore"]) and (its_key in named or not column.role):
            describe_column(column, draft)
    everywhere = set.intersection(*(set(map(key, each.header)) for each in of_trades))
    stated = of_trades[0].settings.named.values()
    values["optional"] += [each for each in stated if key(each) not in everywhere]
    for shape, columns in shapes.items():
        # One that has a role under a second heading goes on being found by its name.
        unnamed = (
            each for each in shape.headings if columns.role_of(each) and key(each) not in named
        )
        values["optional"] += [
            *unnamed,
            *(each for each in shape.headings if key(each) not in everywhere),
        ]


def _settle_ids(shapes: dict[Shape, Columns], words: list[ColumnWords], draft: Draft) -> None:
    """Say whether the rows have ids, and ask about any that were only guessed to be ids."""
    values = draft.values
    heading = values["columns"].get("trade_id")
    if not heading or "ids" in values:
        return
    if not any(shape.id_heading for shape in shapes if shape.holds_trades):
        values["ids"] = "absent"
    elif any(shape.lacks_ids for shape in shapes):
        values["optional"].append(heading)
    if "ids" not in values and any("trade_id" in each.guessed for each in shapes.values()):
        ids = (word for each in words if each.role == "trade_id" for word in each.words)
        values["ids"] = "reused" if any(id.lstrip("0") in ("", "1") for id in ids) else "unique"
        draft.questions["ids",] = (
            f'Does {quoted(heading)} identify one trade for good? With "unique", a later row with '
            'its id amends a trade. With "reused", as for a count that starts again in each file, '
            "a row with other terms is another trade unless its revision is higher."
        )


def _ask_about_dates(summaries: Sequence[FileSummary], draft: Draft) -> None:
    if any("date_order" in warning for each in summaries for warning in each.warnings):
        draft.questions[()] = (
            "Which comes first in a date, the day or the month? The samples do not show it, and "
            'were read day first. Set date_order = "day-first" or "month-first".'
        )


def _tidy(values: dict[str, Any]) -> None:
    """List each heading once, and leave out what is empty. The plain values go before tables."""
    for name in ("ignore", "optional"):
        values[name] = list({key(each): each for each in values[name]}.values())
    for name in ("ignore", "optional", "columns", "statuses", "kinds", "feed"):
        if (held := values.pop(name)) or name == "feed":
            values[name] = held


def _check_against_calc(files: Sequence[TradeFile], rules: Rules, draft: Draft) -> None:
    """Loosen what was guessed until the samples give the same results, or else say they do not."""
    first, values = files[0], draft.values

    def results(settings: ProviderSettings) -> list[object]:
        paths = [each.path for each in files]
        found = calculate_files(paths, first.provider, rules, first.zone, lambda _: None, settings)
        return [(each.period, each.figures) for each in found]

    expected = results(first.settings)

    def agrees() -> bool:
        try:
            return results(load_settings(draft.toml().encode(), "the draft")) == expected
        except InputError:
            return False

    is_agreed = agrees()
    if not is_agreed and ("ids",) in draft.questions:
        values["ids"] = "reused"
        is_agreed = agrees()
    for role in ("revision", "status"):  # which go back to being found by their names
        if not is_agreed and role in values["columns"] and role not in first.settings.roles:
            values.setdefault("optional", []).append(values["columns"].pop(role))
            is_agreed = agrees()
    if not is_agreed:
        draft.questions["contract",] = (
            "Are the samples all of one feed? Under these settings they do not give the figures "
            "that they give without. Compare the two with `midp calc --settings` before you go on."
        )
