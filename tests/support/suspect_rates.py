"""Feeds generated evenings to ingest's check of prices, and counts what it gets wrong.

Run as a script, it prints the table of docs/operator/suspects.md.
"""

from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from midp.ingestion.price_check import PriceCheck
from midp.ledger.merging import sum_contracts
from midp.methodology.calculation import calculate
from midp.methodology.periods import efa_day
from midp.methodology.providers import Provider
from midp.methodology.rules import built_in_rules
from midp.projection.suspicions import SuspectDay
from midp.tables.database import open_database
from midp.trades.files import merge_files
from midp.trades.provider_settings import SuspectLimits
from trading import native, utc
from volatile_days import SHAPES, volatile_evening

EVERY = timedelta(minutes=5)
EVENINGS = 20
# Each trade is in the drop that is cut next after it.
IN_DROPS = f"""
CREATE TABLE tape AS
SELECT * REPLACE (ceil(epoch(trade_time) / {EVERY.total_seconds()})::VARCHAR AS drop_name)
FROM ledger;
DROP VIEW ledger
"""


@dataclass
class Outcome:
    alerts: list = field(default_factory=list)  # the checks that each told of
    falsely_named: set = field(default_factory=set)  # honest trades that were in an alert
    left_open: list = field(default_factory=list)  # suspects with no slip, at the end
    missed: set = field(default_factory=set)  # slips not in an alert before their period


def watch(honest, slips, first, last):
    """Drop these trades every five minutes, and alert after each drop as the publisher does."""
    provider, rules, day = Provider.EPEX, built_in_rules(), efa_day(last)
    held, outcome, named_at = SuspectDay(), Outcome(), {}
    with TemporaryDirectory() as folder, open_database() as database:
        (path := Path(folder, "trades.csv")).write_bytes(native(*honest, *slips))
        merge_files(database, [path], provider, rules, None, print)
        database.run(IN_DROPS)
        for version in range((last - first) // EVERY + 1):
            now = first + version * EVERY
            so_far = "CREATE OR REPLACE TABLE ledger AS FROM tape WHERE trade_time <= $now"
            database.run(so_far, now=now)
            trading = "(FROM ledger WHERE delivery_end > $now)"
            results = calculate(provider, sum_contracts(database, trading, now=now), rules)
            results = [each for each in results if each.period.start >= now]
            check = PriceCheck(
                database, provider, day, version, results, rules, SuspectLimits(), list
            )
            check.update(held, [], now)
            if waiting := [e for e in held.open if not e.alerted_at and e.is_raised(now)]:
                outcome.alerts.append({each.check for each in waiting})
            for each in waiting:
                each.alerted_at = now
                named_at = dict.fromkeys(each.trades, now) | named_at
    wrong = {each.id for each in slips}
    still_open = {id for each in held.open for id in each.trades}
    outcome.falsely_named = named_at.keys() - wrong
    outcome.left_open = [each for each in held.open if wrong.isdisjoint(each.trades)]
    outcome.missed = {e.id for e in slips if e.id not in still_open or named_at[e.id] >= e.start}
    return outcome


def watch_evening(honest, slips):
    return watch(honest, slips, utc("14:30"), utc("19:30"))


def main():
    print("shape, honest, named, left open, most alerts without slips, moves told, slips, missed")
    for name in SHAPES:
        evenings = [volatile_evening(name, seed) for seed in range(100, 100 + EVENINGS)]
        quiet = [watch_evening(honest, []) for honest, _ in evenings]
        mistyped = [watch_evening(*each) for each in evenings]
        row = (
            sum(len(honest) for honest, _ in evenings),
            sum(len(each.falsely_named) for each in quiet),
            sum(len(each.left_open) for each in quiet),
            max(len(each.alerts) for each in quiet),
            sum(any("market move" in alert for alert in each.alerts) for each in quiet),
            sum(len(slips) for _, slips in evenings),
            sum(len(each.missed) for each in mistyped),
        )
        print(name, *row, sep=", ", flush=True)


if __name__ == "__main__":
    main()
