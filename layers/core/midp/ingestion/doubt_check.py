"""This keeps one suspect open for each kind or column in doubt, until the settings decide it."""

from collections.abc import Iterator
from datetime import datetime

from midp.aws.stack import Stack
from midp.ingestion.reading import ParsedDrop
from midp.methodology.providers import Provider
from midp.methodology.rules import Rules
from midp.projection.suspicions import (
    Ending,
    SuspectDay,
    open_suspicions,
    revise_suspicions,
    standing_suspicions,
)
from midp.suspects.doubts import DoubtedTrades
from midp.suspects.suspect import OF_THE_DROP, Suspect
from midp.suspects.times import made_after_start
from midp.tables.database import Database
from midp.trades.provider_settings import ProviderSettings

_DECIDED = "the provider's settings now decide it, and earlier drops stand as they were read"


def doubts_of_drop(
    stack: Stack, database: Database, read: ParsedDrop, rules: Rules
) -> Iterator[Suspect]:
    """Yield new suspects for the drop's rows in `ledger` that the reader marked as doubtful."""
    if not read.contents.has_doubts:
        return
    provider = read.file.provider
    drop = {"name": read.file.name, "version": read.file.version}
    yield from made_after_start(database, OF_THE_DROP, **drop)

    known = standing_suspicions(stack.table, provider, read.contents.efa_days)
    subjects = {each.subject for each in known}

    def is_known(subject: str) -> bool:
        anywhere = subject.partition(" in ")[0]  # as earlier releases stored a kind
        return bool({subject, anywhere} & subjects) or read.file.settings.decides(subject)

    doubted = DoubtedTrades(database, provider, rules, is_known)
    doubted.gather(OF_THE_DROP, **drop)
    yield from doubted.suspects()


def end_decided_doubts(
    stack: Stack, provider: Provider, settings: ProviderSettings, now: datetime
) -> None:
    """End the suspects about any word, column or change that the settings decide."""
    if settings.content is None:
        return

    def end(held: SuspectDay) -> None:
        for each in held.open:
            if settings.decides(each.subject):
                each.ending = Ending(at=now, how=_DECIDED)

    found = open_suspicions(stack.table, provider)
    for day in sorted({each.day for each in found if settings.decides(each.subject)}):
        revise_suspicions(stack.table, provider, day, end)
