"""Finds suspects among trades that have no stack, and so no upload or history to go by."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from midp.methodology.calculation import PeriodResult
from midp.methodology.periods import SettlementPeriod
from midp.methodology.rules import Rules
from midp.output.listing import Row
from midp.output.phrases import Report, Warn
from midp.suspects.doubts import DoubtedTrades
from midp.suspects.figures import distorting_trades
from midp.suspects.suspect import Suspect
from midp.suspects.times import far_ahead, made_after_start
from midp.tables.database import Database, open_database
from midp.trades.files import calculate_in_batches, no_report, read_files
from midp.trades.provider_settings import ProviderSettings, SuspectLimits
from midp.trades.reader import TradeFile


class JudgedFigures(NamedTuple):
    """This holds each period's figures, oldest first, and the suspects in each period."""

    rows: list[Row]
    suspects: dict[SettlementPeriod, list[tuple[list[str], str]]]  # each one's ids and reason


def calculate_and_judge(
    files: Sequence[TradeFile],
    rules: Rules,
    limits: SuspectLimits,
    warn: Warn,
    report: Report = no_report,
) -> JudgedFigures:
    """Return each period's figures from the files, and the suspects in each period.

    This is all that `calc` does. Each suspect is also given to `warn`.
    """
    rows: dict[SettlementPeriod, Row] = {}
    suspects: list[Suspect] = []
    with open_database() as database:
        read = read_files(database, files, rules, warn, report)
        doubted = DoubtedTrades(database, read.provider, rules, files[0].settings.decides)
        for results in calculate_in_batches(database, read, rules, warn, report, figures_only=True):
            rows |= {each.period: Row(each.provider, each.period, each.figures) for each in results}
            suspects += _wrong_figures_and_dates(database, results, rules, limits)
            if read.has_doubts:
                suspects += made_after_start(database)
                doubted.gather()
        suspects += doubted.suspects()
    if not rows:
        warn("the files hold no trades")
    by_period = defaultdict(list)
    for each in suspects:
        warn(f"suspect: {each.text}")
        for period in each.effects:
            by_period[period].append((list(each.ids_in(period)), each.reason))
    return JudgedFigures([rows[period] for period in sorted(rows)], by_period)


def suspects_in(
    database: Database, results: Sequence[PeriodResult], rules: Rules, settings: ProviderSettings
) -> list[Suspect]:
    """Find every suspect in the table `ledger`, given at least one of its results."""
    doubted = DoubtedTrades(database, results[0].provider, rules, settings.decides)
    doubted.gather()
    found = _wrong_figures_and_dates(database, results, rules, settings.suspect)
    return [*found, *made_after_start(database), *doubted.suspects()]


def _wrong_figures_and_dates(
    database: Database, results: Sequence[PeriodResult], rules: Rules, limits: SuspectLimits
) -> list[Suspect]:
    """Return the suspects in `ledger` with an odd price or size, or delivery far ahead."""
    return [*distorting_trades(database, results, rules, limits), *far_ahead(database, limits)]
