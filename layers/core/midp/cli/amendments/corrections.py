"""midp reverse and midp withdraw."""

from collections.abc import Sequence

from midp.amendments.reversing import Reversal, Trade, find_trades
from midp.amendments.withdrawing import Found, effects_of_withdrawing, find_drops, is_taken_back
from midp.aws.deployed import Connection
from midp.cli.amendments.amending import Manner
from midp.cli.amendments.upload import Receipts, tell_of
from midp.cli.console import progress, say
from midp.cli.selection import chosen_providers, read_day
from midp.ingestion.receipts import Outcome, Receipt
from midp.ingestion.requests import Withdrawal
from midp.listing import for_people
from midp.methodology.periods import uk_clock
from midp.methodology.providers import Provider
from midp.phrases import count
from midp.projection.drops import RawDrop
from midp.trades.database import open_database


def run_reverse(
    connection: Connection, ids: Sequence[str], day: str, provider: Provider | None, manner: Manner
) -> None:
    stack, now = connection
    providers = chosen_providers(provider, stack.settings.providers)
    with open_database() as database:
        found = find_trades(stack, database, providers, ids, read_day(day, "--date"))
        for trade in found:
            say(_trade_text(trade))
        trades = [each for each in found if not each.reversed_by]
        if not trades:
            manner.show([])
            return
        reversal = Reversal.of(stack, database, trades, manner.reason, now)
        manner.show(reversal.effects())
        if not manner.agrees(f"Reverse {count(len(trades), 'trade')}?"):
            return
        drop = reversal.send()
    receipts = Receipts(stack.table, [drop])
    if manner.sees_through(1, receipts.left):
        tell_of([receipts[drop]])
        changed = count(receipts[drop].periods_changed, "period")
        say(f"Reversed by {drop.key}, which changed {changed}.")


def run_withdraw(
    connection: Connection,
    names: Sequence[str],
    provider: Provider | None,
    version: str | None,
    manner: Manner,
) -> None:
    stack, now = connection
    providers = chosen_providers(provider, stack.settings.providers)
    found: Found = {}
    for name in names:
        found |= find_drops(stack, providers, name, version)
    for drop, receipt in found.items():
        say(_drop_text(drop, receipt))
    drops = [drop for drop, receipt in found.items() if not is_taken_back(receipt)]
    with progress("Rebuilding") as report:
        effects = effects_of_withdrawing(stack, drops, now, report)
    manner.show(effects)
    if not drops or not manner.agrees(f"Withdraw {count(len(drops), 'drop')}, for good?"):
        return
    for drop in drops:
        Withdrawal(drop=drop, reason=manner.reason).send(stack)
    if manner.sees_through(len(drops), Receipts(stack.table, drops, Outcome.WITHDRAWN).left):
        say(f"Withdrew {count(len(drops), 'drop')}.")


def _trade_text(trade: Trade) -> str:
    window = f"{for_people(trade.delivery_start)} to {uk_clock(trade.delivery_end)}"
    price = trade.price.normalize() if trade.price * 100 % 1 else round(trade.price, 2)
    terms = f"{trade.volume_mwh.normalize():,f} MWh at £{price:,f}, {window}"
    already = f". It is already reversed, by {trade.reversed_by}" if trade.reversed_by else ""
    return f"{trade.provider} trade {trade.id}: {terms}, from {trade.drop}{already}"


def _drop_text(drop: RawDrop, receipt: Receipt | None) -> str:
    if receipt is None:
        state = "not yet taken in"
    elif receipt.outcome is Outcome.ACCEPTED:
        state = f"{count(receipt.trades, 'trade')} and {count(receipt.reversals, 'reversal')}"
    elif receipt.outcome is Outcome.REFUSED:
        state = "refused, so withdrawing it dismisses the refusal, and closes any hole"
    else:
        state = f"already withdrawn, {for_people(receipt.at)} (reason: {receipt.reason})"
    return f"{drop.key}, uploaded {for_people(drop.uploaded_at)}: {state}"
