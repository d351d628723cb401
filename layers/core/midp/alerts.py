"""This alerts the operators. An alert is sent and then recorded, so may repeat but is not lost.

ingest sends them as they arise, and publish_bmra sends any that are left.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import partial

from pydantic import BaseModel

from midp.aws.stack import Stack
from midp.aws.table import Key
from midp.methodology.providers import Provider
from midp.output.phrases import count, listed, utc_text
from midp.projection.feed import Feed, revise_feed
from midp.projection.holes import Hole, HoleExtent, HoleReason
from midp.projection.suspicions import (
    CONFIRMED,
    Ending,
    SuspectDay,
    Suspicion,
    heaviest_first,
    mark_cleared,
    revise_suspicions,
    suspicions_of,
)

FORMAT = 1
# SNS suspends an address that gets many at once. Past this, they wait to go together.
_MOST_A_MINUTE = 3
_MINUTE = timedelta(minutes=1)
_MOST_IN_A_BURST, _BURST = 5, timedelta(seconds=30)
_MAX_LISTED = 50
HELD_UP = "Periods that it could change wait until last call, and then go as provisional."
MEND_IT = "Mend it and `midp upload` it under the same name, or give it up with `midp withdraw`."


def send_alert(
    stack: Stack, id: str, kind: str, subject: str, text: str, location: str, **more: object
) -> None:
    """Publish an alert, as text for email and as JSON with the fields in `more` for programs."""
    document = {"format": FORMAT, "id": id, "kind": kind, "message": text, "location": location}
    stack.alerts.publish(
        f"midp: {subject}", f"{text}\n\nAlert: {id}", json.dumps(document | more), location
    )


class _RecentAlerts(BaseModel, defer_build=True):
    """This holds the times of the latest rate-limited alerts."""

    sent: list[datetime] = []


def acquire_alert_slot(stack: Stack, now: datetime) -> bool:
    """Claim one of the few alerts allowed in a burst, and return False if none is left.

    It is for alerts that many runs of ingest may raise at once.
    """
    granted = True

    def take(lately: _RecentAlerts) -> None:
        nonlocal granted
        lately.sent = [each for each in lately.sent if abs(now - each) < _BURST]
        if granted := len(lately.sent) < _MOST_IN_A_BURST:
            lately.sent.append(now)

    # The table's being down may be the very thing to tell of.
    with suppress(Exception):
        stack.table.update_with_retry(
            Key("STATE", "alerts"), lambda item: item.model(_RecentAlerts), take
        )
    return granted


def alert_to_holes(stack: Stack, provider: Provider, feed: Feed, now: datetime) -> None:
    """Send one alert for the holes that have not closed by themselves, and mark them as told.

    A refusal has usually had its own alert.
    """
    due = {
        id: hole for id, hole in feed.holes.items() if not hole.alerted and _needs_alert(hole, now)
    }
    if not due:
        return
    _send_holes(stack, provider, due)

    def note(latest: Feed) -> None:
        for id in due.keys() & latest.holes.keys():
            latest.holes[id].alerted = True

    revise_feed(stack.table, provider, note)


def _send_holes(stack: Stack, provider: Provider, holes: Mapping[str, Hole]) -> None:
    """Publish one alert that lists these holes, each with its remedy."""
    told = list(holes.values())[:_MAX_LISTED]
    lines = [f"{hole}. {hole.detail}".strip() + f"\n{_remedy_for(provider, hole)}" for hole in told]
    if any(hole.extent is not HoleExtent.NO_DAYS for hole in holes.values()):
        lines.append(HELD_UP)
    subject = f"{provider}'s feed: {told[0]}"
    if len(holes) > 1:
        subject += f", and {len(holes) - 1:,} more"
    send_alert(
        stack,
        alert_id(provider, "hole", holes),
        "hole",
        subject,
        "\n\n".join(lines),
        stack.drops.uri(told[0].key or f"drops/{provider}/"),
        provider=provider,
        files=[hole.name for hole in told],
    )


def earlier_trades_advice(provider: Provider, began: datetime, owed_from: datetime) -> str:
    """Return the advice on how to give midp the trades that were made before a feed began."""
    return (
        f"Export the trades made up to {utc_text(began)} that deliver from {utc_text(owed_from)} "
        f"on, and run: midp upload FILE --provider {provider} --complete-through {utc_text(began)}"
    )


def _remedy_for(provider: Provider, hole: Hole) -> str:
    """Return the advice that tells an operator how to close this hole."""
    if gap := hole.gap:
        send = "Have it sent, or upload it."
        if gap.is_before_start:
            send = earlier_trades_advice(provider, gap.before, hole.first_held)
        dismiss = f"midp acknowledge {hole.name} --provider {provider} --reason TEXT"
        return f"{send}\nIf no trades are missing: {dismiss}"
    if hole.trouble is HoleReason.REFUSED:
        return MEND_IT
    if hole.trouble is HoleReason.WITHDRAWING:
        return "Look for the error from amend in the log. It is tried again."
    return (
        "Look for `Drop failed` or a timeout in the log. It is tried 10 times in 50 minutes. "
        "You can also upload it again under the same name, or give it up with `midp withdraw`."
    )


def _needs_alert(hole: Hole, now: datetime) -> bool:
    """Say whether a hole deserves an alert now: it is a refusal, or has been open too long."""
    if hole.trouble is HoleReason.REFUSED:
        return True
    # A missing drop may only have been overtaken.
    return now - hole.opened_at > _MINUTE if hole.gap else hole.is_overdue(now)


def alert_to_suspects(
    stack: Stack,
    provider: Provider,
    days: Mapping[date, int],
    now: datetime,
    *,
    can_wait: bool = False,
) -> None:
    """Send one alert for the untold suspects of these days, and unmark days with none open.

    `days` is from `suspect_days`. With `can_wait`, a burst waits for the next run, unless it
    outweighs all that have been told.
    """
    held = suspicions_of(stack.table, provider, days)
    standing = heaviest_first(each for each in held if not each.ending)
    lately = {each.alert for each in held if each.alerted_at and now - each.alerted_at < _MINUTE}
    waiting = [each for each in standing if not each.alerted_at and each.is_raised(now)]
    heaviest_told = max((each.weight for each in standing if each.alerted_at), default=0)
    must_wait = can_wait and len(lately) >= _MOST_A_MINUTE
    if waiting and (not must_wait or waiting[0].weight > heaviest_told):
        ids = [each.id for each in waiting]
        # An overflow keeps its own id when it comes to name other trades.
        about = [*ids, *(id for each in waiting if each.check == "overflow" for id in each.trades)]
        _send_suspects(stack, provider, waiting, id := alert_id(provider, "suspect", about))
        for day in dict.fromkeys(each.day for each in waiting):
            revise_suspicions(stack.table, provider, day, partial(_note_alert, ids, id, now))
    for day in sorted(days.keys() - {each.day for each in standing}):
        mark_cleared(stack.table, provider, day, days[day])


def _note_alert(ids: list[str], alert: str, now: datetime, day: SuspectDay) -> None:
    """Record that an alert told of these suspicions, and end any that are already confirmed."""
    for each in day.suspicions:
        if each.id in ids and not each.alerted_at:
            each.alert, each.alerted_at = alert, now
            if each.is_confirmed and not each.ending:
                each.ending = Ending(at=now, how=CONFIRMED)


def _send_suspects(stack: Stack, provider: Provider, found: list[Suspicion], id: str) -> None:
    """Publish one alert, with this id, that describes the suspicions and their remedies."""
    told = found[:_MAX_LISTED]
    paragraphs = [_suspicion_text(provider, each) for each in told]
    if more := len(found) - len(told):
        paragraphs.append(f"`midp status --format csv` lists {more:,} more.")
    counted = "" if any(each.is_about_the_feed for each in found) else "has left nothing out, and "
    paragraphs.append(f"midp {counted}will hold up no period for this.")
    trade_ids = list(dict.fromkeys(trade for each in told for trade in each.trades))
    about = f" ({listed(trade_ids, 3)})" if trade_ids else ""
    subject = f"{count(len(found), 'suspect')} in {provider}'s trades{about}"
    if all(each.moved_at for each in found):
        subject = f"{provider}'s whole market has moved"
    elif all(each.is_about_the_feed for each in found):
        subject = f"{provider}'s feed needs a decision in its settings"
    send_alert(
        stack,
        id,
        "suspect",
        subject,
        "\n\n".join(paragraphs),
        stack.drops.uri(f"drops/{provider}/"),
        provider=provider,
        tradeIds=trade_ids,
        suspects=[suspect_document(provider, each) for each in told],
    )


def suspect_document(provider: Provider, suspicion: Suspicion) -> dict[str, object]:
    """Return a suspicion as the JSON object that other programs are given."""
    return {
        "id": suspicion.id,
        "check": suspicion.check,
        "tradeIds": list(suspicion.trades),
        "reason": suspicion.reason,
        "effect": suspicion.effect,
        "weight": suspicion.weight,
        "periods": [
            {"settlementDate": str(each.day), "settlementPeriod": each.number}
            for each in suspicion.periods
        ],
        "foundAt": utc_text(suspicion.found_at),
        "ending": suspicion.ending.how if suspicion.ending else None,
        "commands": suspicion.remedies(provider),
    }


def _suspicion_text(provider: Provider, suspicion: Suspicion) -> str:
    """Return an alert's text for one suspicion, with the commands that deal with it."""
    if suspicion.is_confirmed:
        return f"{suspicion.text}\nLater trades have held it, so there is nothing to do."
    leads = ("If it is wrong", "Or, to reverse the trades for good")
    remedies = zip(leads, suspicion.remedies(provider), strict=False)
    lines = [suspicion.text, *(f"{lead}: {command}" for lead, command in remedies)]
    if suspicion.is_about_the_feed:
        lines.append(f"Then run: midp settings apply FILE --provider {provider} --reason TEXT")
        lines.append("To have an earlier drop read by the new settings, upload it again.")
    lead = "Or, to change nothing" if suspicion.is_about_the_feed else "If it is right"
    lines.append(f"{lead}: midp acknowledge {suspicion.id} --reason TEXT")
    return "\n".join(lines)


def alert_id(provider: Provider, kind: str, about: Iterable[str]) -> str:
    """Return an id that is the same whenever an alert of this kind is about the same things."""
    return f"{provider}-{kind}-{hashlib.sha256(repr(sorted(about)).encode()).hexdigest()[:12]}"
