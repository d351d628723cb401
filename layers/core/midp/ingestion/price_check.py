"""This checks a day's prices and sizes, for new suspects and for those that trades confirm."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime

from midp.ingestion.suspect_records import end_as_confirmed, is_same_move, record_suspects
from midp.methodology.calculation import PeriodResult
from midp.methodology.periods import efa_day
from midp.methodology.providers import Provider
from midp.methodology.rules import Rules
from midp.projection.suspicions import SuspectDay, Suspicion
from midp.suspects.figures import confirmed_trades, judge_periods, suspects_among
from midp.suspects.market import read_quotes
from midp.suspects.moves import MarketMoveFinder
from midp.suspects.screen import screen_periods
from midp.suspects.suspect import Suspect, SuspectCheck
from midp.tables.database import Database
from midp.trades.provider_settings import SuspectLimits


@dataclass
class PriceCheck:
    """This checks the prices and sizes of one EFA day's trades, in the table `ledger`.

    It does the slow work when it is made, so that `update` holds the day's record only briefly.
    """

    database: Database
    provider: Provider
    day: date
    version: int  # of the ledger
    results: Sequence[PeriodResult]
    rules: Rules
    limits: SuspectLimits
    # Reads the suspicions of the days on either side, since a move may run across 23:00.
    neighbours: Callable[[], Sequence[Suspicion]]

    def __post_init__(self) -> None:
        self.results = [each for each in self.results if efa_day(each.period.start) == self.day]
        in_doubt, self._wide = screen_periods(self.database, self.results, self.limits)
        self._judged = judge_periods(self.database, self.results, in_doubt, self.limits)
        self._found = list(suspects_among(self.database, self.day, self._judged, self.rules))

    def update(self, held: SuspectDay, others: Sequence[Suspect], now: datetime) -> None:
        """Record what was found, with these other suspects, and end what has been confirmed."""
        movements = self._movements(held)
        found = [*self._new_move(movements, held), *self._found, *others]
        record_suspects(held, found, self.provider, self.version, now)
        earlier = [each for each in held.open if each.version <= self.version]
        moves = [e for e in earlier if e.moved_at and movements.confirms(e.moved_at, e.rose)]
        end_as_confirmed([*moves, *self._confirmed_prices(earlier)], now)

    def _movements(self, held: SuspectDay) -> MarketMoveFinder:
        """Trace the market's prices in the periods that have a wide spread or an open move."""
        moved = [start for each in held.open if each.moved_at for start in each.starts]
        starts = [*self._wide, *moved]
        wrong = [id for each in self._found if not each.may_be_the_market for id in each.trades]
        return MarketMoveFinder(
            read_quotes(self.database, starts, wrong) if starts else [], self.limits
        )

    def _new_move(self, movements: MarketMoveFinder, held: SuspectDay) -> list[Suspect]:
        """Return the first move of the whole market that is not yet recorded, or an empty list."""
        first = movements.first_of_the_whole_market(
            self.day, lambda time: not is_same_move(time, held.suspicions)
        )
        if first and first.move and not is_same_move(first.move.at, self.neighbours()):
            return [first]
        return []

    def _confirmed_prices(self, suspicions: Sequence[Suspicion]) -> list[Suspicion]:
        """Return the suspicions about a price whose trades later ones have all confirmed."""
        doubted = [each for each in suspicions if each.check == SuspectCheck.PRICE]
        if not doubted:
            return []
        starts = {start for each in doubted for start in each.starts}
        starts &= {each.period.start for each in self.results if not each.figures.defaulted}
        starts -= {each.result.period.start for each in self._judged}
        judged = [*self._judged, *judge_periods(self.database, self.results, starts, self.limits)]
        ids = {id for each in doubted for id in each.trades}
        confirmed = confirmed_trades(judged, ids, self.limits)
        return [each for each in doubted if confirmed.issuperset(each.trades)]
