"""Announces each of a feed's departures once, and remembers the shapes that its drops have had."""

from collections.abc import Callable, Sequence
from datetime import date

from midp.aws.stack import Stack
from midp.ingestion.reading import ParsedDrop
from midp.methodology.periods import efa_day, periods_between
from midp.projection.feed import Feed, revise_feed
from midp.projection.suspicions import standing_suspicions
from midp.suspects.suspect import Suspect, SuspectCheck
from midp.tables.database import Database
from midp.trades.departures import Departure, find_departures, guessed_away

# These keep the feed's item, which every function reads, small.
_MOST_SHAPES, _LONGEST_SHAPE = 6, 5000
_MOST_ANNOUNCED, _LONGEST_SUBJECT = 200, 200
_MOST_OPEN = 20


def check_feed(
    stack: Stack,
    database: Database,
    read: ParsedDrop,
    feed: Feed,
    days: Sequence[date],
    store: Callable[[list[Suspect]], None],
) -> None:
    """Give `store` a suspect for each departure that is new, and then note it in the feed.

    `days` are the drop's live EFA days, of which there is at least one.
    """
    drop, file, contents = read
    found = list(guessed_away(contents))
    if not drop.by_operator:
        found += find_departures(database, file, contents, feed.shapes)
    new: dict[str, Departure] = {}
    for each in found:
        if (subject := each.subject[:_LONGEST_SUBJECT]) not in feed.announced:
            new.setdefault(subject, each)
    announced = _announce(stack, read, new, days, store) if new else []
    shapes = [] if drop.by_operator else list(contents.shapes)
    shapes = [each for each in shapes if len(str(each)) < _LONGEST_SHAPE]

    def remember(held: Feed) -> None:
        unseen = [each for each in shapes if each not in held.shapes]
        held.shapes = [*held.shapes, *unseen][-_MOST_SHAPES:]
        # One that is settled is forgotten, so that it is told again if the setting is taken out.
        subjects = dict.fromkeys([*held.announced, *announced])
        held.announced = [e for e in subjects if not file.settings.decides(e)][-_MOST_ANNOUNCED:]

    remember(expected := feed.model_copy())
    if expected != feed:
        revise_feed(stack.table, file.provider, remember)


def _announce(
    stack: Stack,
    read: ParsedDrop,
    new: dict[str, Departure],
    days: Sequence[date],
    store: Callable[[list[Suspect]], None],
) -> list[str]:
    """Store a suspect for each departure that has none, and return the subjects now told of."""
    held = standing_suspicions(stack.table, read.file.provider, days)
    still_open = [each for each in held if not each.ending]
    room = _MOST_OPEN - sum(each.is_about_the_feed for each in still_open)
    # A suspect about a word's trades stands in for its departure, but may end with those trades.
    standing_in = {each.subject for each in still_open if each.trades}
    told = {each.subject for each in held} & new.keys()
    raised = [subject for subject in new if subject not in told][: max(room, 0)]
    store([_suspect(subject, new[subject], read, days) for subject in raised])
    return [*sorted(told - standing_in), *raised]


def _suspect(subject: str, found: Departure, read: ParsedDrop, days: Sequence[date]) -> Suspect:
    """Build a departure's suspect, which marks the first day's periods that are still to come."""
    windows = found.left_out or read.contents.windows
    periods = sorted({each for window in windows for each in periods_between(*window)})
    periods = [each for each in periods if efa_day(each.start) in days]
    periods = [each for each in periods if each.end > read.drop.issued_at] or periods
    day = efa_day(periods[0].start) if periods else days[0]
    effects = dict.fromkeys(each for each in periods if efa_day(each.start) == day)
    check = SuspectCheck.LEFT_OUT if found.left_out else SuspectCheck.FEED_CHANGE
    return Suspect(check, day, found.describe(read.file.name), {}, effects, subject=subject)
