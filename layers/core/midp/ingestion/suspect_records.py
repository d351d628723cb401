"""This decides which suspects join a day's record, and which later trades end. It does no I/O."""

from collections.abc import Collection, Iterable, Sequence
from datetime import datetime, timedelta
from itertools import islice

from midp.methodology.duties import NEXT_RUN
from midp.methodology.providers import Provider
from midp.output.phrases import count
from midp.projection.suspicions import CONFIRMED, Ending, SuspectDay, Suspicion
from midp.suspects.suspect import MOST_IDS, Suspect, SuspectCheck, trades_named

# A wrong clock or layout is in every drop, so past a few a day the rest join the last.
_MOST_APART = {SuspectCheck.CLOCK: 3, SuspectCheck.AFTER_START: 3, SuspectCheck.LAYOUT: 1}
_OF_A_FIGURE = {SuspectCheck.PRICE, SuspectCheck.SIZE, SuspectCheck.UNIT}
# Of a day's JSON. Compressed, it must leave room in one DynamoDB item of 400 KB.
_MOST_CHARACTERS = 400_000
_JOINED = ". Later drops have the same fault"
# A spike's rise and its fall are one event, if they are as close as this.
_ONE_MOVE = timedelta(hours=4)
_QUIET_FOR = timedelta(minutes=10)
_MAY_BE_THE_MARKET = ". The whole market is on the move, so later trades may yet confirm this"


def record_suspects(
    held: SuspectDay, found: Iterable[Suspect], provider: Provider, version: int, now: datetime
) -> None:
    """Add the new suspects to a day's record, heaviest first, folding any that do not fit.

    `version` is that of the ledger in which they were found.
    """
    left_over = []
    room = None
    for suspect in sorted(found, key=lambda each: (not each.move, -each.weight)):
        if _is_known(suspect, held):
            continue
        alike = [each for each in held.open if each.check == suspect.check]
        if suspect.check in _MOST_APART and len(alike) >= _MOST_APART[suspect.check]:
            _join(alike[-1], suspect)
            continue
        new = _new_suspicion(held, suspect, provider, version, now)
        room = _MOST_CHARACTERS - len(held.model_dump_json()) if room is None else room
        room -= len(new.model_dump_json())
        can_fold = suspect.trades and not suspect.subject
        if room < 0 and can_fold and any(new.weight <= each.weight for each in held.open):
            left_over.append(suspect)
        else:
            held.suspicions.append(new)
    if left_over:
        _record_overflow(
            held, _new_suspicion(held, _fold_into_overflow(left_over), provider, version, now)
        )


def _new_suspicion(
    held: SuspectDay, suspect: Suspect, provider: Provider, version: int, now: datetime
) -> Suspicion:
    """Build the stored form of a suspect, with the day's next id and any quiet time."""
    new = Suspicion(
        id=held.next_id(provider, suspect.day),
        check=suspect.check,
        day=suspect.day,
        reason=suspect.reason,
        effect=suspect.effect,
        weight=round(suspect.weight, 2),
        trades=_first_trades(suspect),
        starts=sorted(each.start for each in suspect.effects),
        drop=suspect.drop,
        drop_version=suspect.drop_version,
        subject=suspect.subject,
        version=version,
        found_at=now,
    )
    if suspect.move:
        new.moved_at, new.rose = suspect.move
    elif suspect.may_be_the_market and is_same_move(now, held.suspicions):
        new.reason += _MAY_BE_THE_MARKET
        # The run before its first period tells of it, whatever happens.
        new.quiet_until = min([now + _QUIET_FOR, *(each - NEXT_RUN for each in new.starts)])
    return new


def is_same_move(time: datetime, suspicions: Iterable[Suspicion]) -> bool:
    """Say whether one of these suspicions tells of a move of the whole market near this time."""
    return any(each.moved_at and abs(time - each.moved_at) <= _ONE_MOVE for each in suspicions)


def _is_known(suspect: Suspect, held: SuspectDay) -> bool:
    """Say whether the day's record already has this suspect, either open or acknowledged."""
    if suspect.move:
        return is_same_move(suspect.move.at, held.suspicions)
    known = [each for each in held.suspicions if each.stands]
    if suspect.subject:
        return any(each.subject == suspect.subject for each in known)
    own = suspect.check, suspect.drop, suspect.drop_version
    alike = [each for each in known if (each.check, each.drop, each.drop_version) == own]
    if suspect.drop and alike:
        return True
    if not suspect.trades:
        return any(each.periods == sorted(suspect.effects) for each in alike)
    # As more trades come, the same one may be seen as part of a wrong file, or on its own.
    checks = _OF_A_FIGURE if suspect.check in _OF_A_FIGURE else {suspect.check}
    named = {pair for each in known if each.check in checks for pair in each.trades.items()}
    return named.issuperset(_first_trades(suspect).items())


def _first_trades(suspect: Suspect) -> dict[str, str]:
    """Return as many trades as are kept. Once these have gone, any others are found afresh."""
    return dict(islice(suspect.trades.items(), MOST_IDS))


def _join(earlier: Suspicion, suspect: Suspect) -> None:
    """Let an open suspicion stand for the same fault in a later drop, and mark its periods."""
    earlier.trades = dict(islice({**earlier.trades, **suspect.trades}.items(), MOST_IDS))
    earlier.starts = sorted({*earlier.starts, *(each.start for each in suspect.effects)})
    earlier.reason = earlier.reason.removesuffix(_JOINED) + _JOINED


def _fold_into_overflow(suspects: Sequence[Suspect]) -> Suspect:
    """Fold the suspects that do not fit in the day's record into one. The first is heaviest."""
    trades = {id: digest for each in suspects for id, digest in each.trades.items()}
    reason = (
        f"the day's record is full, so {count(len(suspects), 'more suspect')} go as one, about "
        f"{trades_named(list(trades))}. Of these the heaviest is that {suspects[0].reason}"
    )
    periods = {period: None for each in suspects for period in each.effects}
    day, weight = suspects[0].day, suspects[0].weight
    return Suspect(SuspectCheck.OVERFLOW, day, reason, trades, periods, weight=weight)


def _record_overflow(held: SuspectDay, new: Suspicion) -> None:
    """Keep one overflow open, and have it told again whenever it names other trades."""
    earlier = [each for each in held.suspicions if each.check == SuspectCheck.OVERFLOW]
    if earlier and earlier[-1].trades.keys() >= new.trades.keys():
        return
    if earlier and not earlier[-1].ending:
        new.id = earlier[-1].id
        if not earlier[-1].alerted_at:
            new.trades |= earlier[-1].trades
        held.suspicions[held.suspicions.index(earlier[-1])] = new
    else:
        held.suspicions.append(new)


def end_as_confirmed(suspicions: Collection[Suspicion], now: datetime) -> None:
    """End these because of later trades. A move of the market ends only once it has been told."""
    for each in suspicions:
        if each.moved_at and not each.alerted_at:
            each.is_confirmed = True
        else:
            each.ending = Ending(at=now, how=CONFIRMED)
