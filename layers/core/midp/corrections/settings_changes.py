"""Shows how other settings would read a provider's latest drops, and stores them."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from midp.aws.clients import Conflict
from midp.aws.events import Upload
from midp.aws.stack import Stack
from midp.errors import InputError
from midp.ingestion.day_index import IndexedDrop, drops_of
from midp.ingestion.drops import is_operators_arrival
from midp.ingestion.ledgers.stack_rules import StackRules
from midp.ingestion.reading import fetch_drop, read_fetched
from midp.ingestion.reasons import reason_metadata
from midp.ingestion.receipts import refused_since
from midp.ingestion.requests.log import settings_request
from midp.methodology.periods import DAY, days_from, efa_day
from midp.methodology.providers import Provider
from midp.output.phrases import count
from midp.projection.drops import RawDrop
from midp.tables.database import open_database
from midp.tables.refusal import Refusal
from midp.trades.departures import find_departures, guessed_away
from midp.trades.provider_settings import InvalidSettings, settings_key

_MOST_SHOWN = 3
_COUNTED = """
SELECT count(*), coalesce(sum(volume_mwh), 0), sum(price::DECIMAL(20, 4) * volume_mwh)
FROM incoming WHERE status = 'active' AND product IS NOT NULL
"""


class Reading(NamedTuple):
    """What one drop gives under some settings."""

    outcome: str
    alerts: Sequence[str] = ()


class Comparison(NamedTuple):
    drop: str
    before: Reading
    after: Reading


def compare_on_latest_drops(
    stack: Stack, provider: Provider, held: bytes | None, new: bytes, now: datetime
) -> list[Comparison]:
    """Read the provider's last few drops that had rows or were refused, under two settings."""
    days = days_from(efa_day(now) - 2 * DAY, efa_day(now) + 2 * DAY)
    listed = (each for day in days for each in drops_of(stack.table, provider, day))
    drops = [each.drop for each in listed if not is_operators_arrival(each.arrived_at)]
    refused = (each.receipt for each in refused_since(stack.table, now - 2 * DAY))
    drops += [
        each.drop for each in refused if each.drop.folder == provider and not each.by_operator
    ]
    latest = sorted(set(drops), key=lambda each: each.place)[-_MOST_SHOWN:]
    return [
        Comparison(each.name, _read(stack, each, held), _read(stack, each, new)) for each in latest
    ]


def put_settings(
    stack: Stack, provider: Provider, content: bytes, reason: str, etag: str | None
) -> str:
    """Store settings over those with this ETag, and return the key under which amend logs it."""
    key = settings_key(provider)
    try:
        stack.ledger.replace(key, content, etag, reason_metadata(reason))
    except Conflict:
        raise InputError(
            "someone changed the provider's settings during the preview, so yours were not "
            "applied; see `midp settings show`"
        ) from None
    stored = stack.ledger.describe(key)
    return settings_request(key, stored.version if stored else None)


def _read(stack: Stack, drop: RawDrop, settings: bytes | None) -> Reading:
    entry, rules = IndexedDrop.new(drop, settings, drop.uploaded_at), StackRules.read(stack).rules
    with open_database() as database:
        path = database.scratch / "drop"
        try:
            found = fetch_drop(Upload(stack.drops.name, drop.key, drop.version), path)
            _, file, contents = read_fetched(database, entry, path, found, rules)
        except Refusal as refusal:
            return Reading(f"refused: {refusal.problems[0]}")
        except InvalidSettings:
            return Reading("not read, as the settings are invalid")
        trades, volume, value = database.one(_COUNTED)
        changes = [*guessed_away(contents), *find_departures(database, file, contents, [])]
    outcome = f"{trades:,} of {count(contents.trades, 'trade')} counted"
    outcome += f", {volume:,.3f} MWh at £{value / volume:,.2f}" if volume else ""
    outcome += f", {count(contents.reversals, 'reversal')}" if contents.reversals else ""
    alerts = {each.subject: each.describe(drop.name) for each in reversed(changes)}
    return Reading(outcome, list(alerts.values())[:10])
