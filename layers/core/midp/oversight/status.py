"""How a stack stands: its feeds, its next deadlines, and whatever needs attention."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

from midp.aws.messaging import Queue
from midp.aws.stack import Stack
from midp.ingestion.receipts import refused_since
from midp.methodology.providers import Provider
from midp.output.phrases import count, one_line
from midp.oversight.dues import Dues
from midp.oversight.findings import Finding, Kind
from midp.oversight.handovers import server_findings
from midp.projection.holes import Trouble
from midp.projection.suspicions import open_suspicions
from midp.submissions.account import Account
from midp.submissions.facts import read_account
from midp.submissions.log.stops import stop_name
from midp.submissions.subscribers import UNHEARD, notices_go_unheard

REFUSALS_KEPT = timedelta(days=30)


@dataclass(frozen=True)
class Status:
    now: datetime
    providers: list[Dues]
    findings: list[Finding]  # those that need attention first, and of them the gravest

    @property
    def needs_attention(self) -> bool:
        return any(each.needs_attention for each in self.findings)

    def count(self, provider: str, kind: Kind) -> int:
        return sum(
            each.size for each in self.findings if (each.provider, each.kind) == (provider, kind)
        )


def read_status(stack: Stack, now: datetime) -> Status:
    """Worked out from the clock and stored state, so it is right even if no function is running."""
    findings = [*_refusals(stack, now), *_dead_letters(stack)]
    if notices_go_unheard(stack):
        findings.append(Finding(Kind.UNHEARD, None, "notices", UNHEARD, None))
    calendar, fault = stack.calendar()
    if fault:
        detail = f"no drop can be taken: {one_line(str(fault))}"
        findings.append(Finding(Kind.RULES, None, "rules.toml", detail, None))
    providers = []
    for provider in stack.settings.providers:
        dues = Dues.read(stack, provider, calendar, now)
        providers.append(dues)
        findings += dues.findings()
        findings += _holes(dues.account)
        findings += _suspects(stack, provider, now)
        findings += server_findings(stack, provider)
    accounts = [each.account for each in providers]
    accounts += [read_account(stack, each, now) for each in stack.settings.other_providers]
    for account in accounts:
        if stop := account.open_stop:
            name = stop_name(account.provider)
            findings.append(Finding(Kind.STOPPED, account.provider, name, str(stop), stop.since))
    findings.sort(key=lambda each: (not each.needs_attention, list(Kind).index(each.kind)))
    return Status(now, providers, findings)


def _refusals(stack: Stack, now: datetime) -> Iterator[Finding]:
    for receipt, put_right in refused_since(stack.table, now - REFUSALS_KEPT):
        if put_right is None and not receipt.is_hole:
            drop = receipt.drop
            is_stray = drop.folder not in stack.settings.providers
            provider, name = (None, drop.key) if is_stray else (drop.folder, drop.name)
            yield Finding(Kind.REFUSED, provider, name, receipt.summary, drop.uploaded_at)


def _holes(account: Account) -> Iterator[Finding]:
    for hole in account.feed.holes.values():
        if hole.is_in_hand(account.now):
            continue
        since = hole.arrived_at.replace(microsecond=0)
        if hole.trouble is Trouble.REFUSED:
            yield Finding(Kind.REFUSED, account.provider, hole.name, hole.detail, since)
        else:
            detail = str(hole) if hole.gap else ": ".join(filter(None, (hole.trouble, hole.detail)))
            size = hole.gap.size if hole.gap else 1
            yield Finding(Kind.HOLE, account.provider, hole.name, detail, since, size=size)


def _suspects(stack: Stack, provider: Provider, now: datetime) -> Iterator[Finding]:
    for each in open_suspicions(stack.table, provider):
        yield Finding(
            Kind.SUSPECT, provider, each.id, each.text, each.found_at, each.is_raised(now)
        )


def _dead_letters(stack: Stack) -> Iterator[Finding]:
    queues = {
        stack.settings.drops_dead_letters: ("drop", "the trades are in no figure"),
        stack.settings.requests_dead_letters: ("request", "what it asked for is not done"),
    }
    for url, (noun, effect) in queues.items():
        if url and (waiting := Queue(url).waiting()):
            detail = f"every attempt failed, so {effect}"
            yield Finding(Kind.DEAD_LETTER, None, count(waiting, noun), detail, None, size=waiting)
