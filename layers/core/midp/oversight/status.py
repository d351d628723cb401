"""Works out how a stack stands: its feeds, its next deadlines, and whatever needs attention."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

from midp.aws.messaging import Queue
from midp.aws.stack import Stack
from midp.ingestion.receipts import refused_since
from midp.methodology.providers import Provider
from midp.output.phrases import command_line, count, one_line
from midp.oversight.dues import ProviderStatus
from midp.oversight.findings import Finding, FindingKind, Remedy
from midp.oversight.handovers import server_findings
from midp.oversight.outages import RECOVER
from midp.projection.holes import HoleReason
from midp.projection.suspicions import open_suspicions
from midp.submissions.account import Account
from midp.submissions.facts import read_account
from midp.submissions.log.stops import stop_name
from midp.submissions.losses import read_outbox_evidence, table_behind_reason, table_is_behind
from midp.submissions.subscribers import UNHEARD, notices_lack_subscribers

REFUSALS_KEPT = timedelta(days=30)
_UNWANTED = "If it should never have come"


@dataclass(frozen=True)
class Status:
    """Holds a stack's findings at one moment, and what each provider owes."""

    now: datetime
    providers: list[ProviderStatus]
    findings: list[Finding]  # those that need attention first, and of them the gravest

    @property
    def needs_attention(self) -> bool:
        return any(each.needs_attention for each in self.findings)

    @property
    def verdict(self) -> str:
        """This says in a line or two whether anything is late, and what needs attention."""
        late, went_late = self._total(FindingKind.LATE), self._total(FindingKind.WENT_LATE)
        text = f"LATE: {count(late, 'submission')} overdue." if late else "Nothing is late now."
        if went_late:
            text += f" {went_late:,} went late in the last 24 hours."
        if kinds := dict.fromkeys(each.kind for each in self.findings if each.needs_attention):
            return f"{text} NEEDS ATTENTION: {', '.join(kinds)}."
        return f"{text} Nothing needs attention."

    def _total(self, kind: FindingKind) -> int:
        """Count the periods, reports or files that findings of this kind cover."""
        return sum(each.size for each in self.findings if each.kind is kind)

    def count(self, provider: str, kind: FindingKind) -> int:
        """Count the periods, reports or files that a provider's findings of this kind cover."""
        return sum(
            each.size for each in self.findings if (each.provider, each.kind) == (provider, kind)
        )


def read_status(stack: Stack, now: datetime) -> Status:
    """Work out the stack's status from the clock and stored state.

    It is therefore right even if no function is running.
    """
    findings = [*_refusal_findings(stack, now), *_dead_letter_findings(stack)]
    if notices_lack_subscribers(stack):
        findings.append(Finding(FindingKind.UNHEARD, None, "notices", UNHEARD, None))
    calendar, fault = stack.calendar()
    if fault:
        detail = f"no drop can be taken: {one_line(str(fault))}"
        findings.append(Finding(FindingKind.RULES, None, "rules.toml", detail, None))
    providers = []
    for provider in stack.settings.providers:
        dues = ProviderStatus.read(stack, provider, calendar, now)
        providers.append(dues)
        own = list(dues.findings())
        if loss := _unnoticed_loss(stack, dues.account, own):
            findings.append(loss)  # in place of advice that rests on what is left in the table
            continue
        findings += own
        findings += _hole_findings(dues.account)
        findings += _suspect_findings(stack, provider, now)
        findings += server_findings(stack, provider)
    accounts = [each.account for each in providers]
    accounts += [read_account(stack, each, now) for each in stack.settings.other_providers]
    for account in accounts:
        if stop := account.open_stop:
            name = stop_name(account.provider)
            found = Finding(FindingKind.STOPPED, account.provider, name, str(stop), stop.since)
            remedy = _remedy("If it is meant", "acknowledge", name)
            findings.append(found._replace(remedies=(remedy,)))
    findings.sort(key=lambda each: (not each.needs_attention, list(FindingKind).index(each.kind)))
    return Status(now, providers, findings)


def _unnoticed_loss(stack: Stack, account: Account, found: list[Finding]) -> Finding | None:
    """Return a finding if the table is empty or looks late because it is behind the outbox."""
    provider, progress = account.provider, account.progress
    is_odd = not progress.revision or any(each.kind is FindingKind.LATE for each in found)
    if progress.loss or not is_odd:
        return None
    evidence = read_outbox_evidence(stack, provider, progress.logged)
    if not table_is_behind(stack, provider, evidence, progress):
        return None
    cause = table_behind_reason(provider)
    return Finding(FindingKind.LOST, provider, "open days", cause, None, remedies=(RECOVER,))


def _refusal_findings(stack: Stack, now: datetime) -> Iterator[Finding]:
    """Yield a finding for each recent refused drop that is not put right, and is not a hole."""
    for receipt, put_right in refused_since(stack.table, now - REFUSALS_KEPT):
        if put_right is None and not receipt.is_hole:
            drop = receipt.drop
            is_stray = drop.folder not in stack.settings.providers
            provider, name = (None, drop.key) if is_stray else (drop.folder, drop.name)
            which = [f"--version={drop.version}"] if drop.version else []
            found = Finding(FindingKind.REFUSED, provider, name, receipt.summary, drop.uploaded_at)
            yield found._replace(remedies=(_remedy(_UNWANTED, "withdraw", drop.key, *which),))


def _hole_findings(account: Account) -> Iterator[Finding]:
    """Yield a finding for each hole in the feed, apart from drops that ingest has in hand."""
    for hole in account.feed.holes.values():
        if hole.is_in_hand(account.now):
            continue
        since = hole.arrived_at.replace(microsecond=0)
        if hole.trouble is HoleReason.REFUSED:
            found = Finding(FindingKind.REFUSED, account.provider, hole.name, hole.detail, since)
        else:
            detail = str(hole) if hole.gap else ": ".join(filter(None, (hole.trouble, hole.detail)))
            size = hole.gap.size if hole.gap else 1
            found = Finding(FindingKind.HOLE, account.provider, hole.name, detail, since, size=size)
        if hole.gap:
            which = "--provider", account.provider
            remedy = _remedy("If it will never come", "acknowledge", hole.name, *which)
        else:
            remedy = _remedy(_UNWANTED, "withdraw", hole.key)
        yield found._replace(remedies=(remedy,))


def _suspect_findings(stack: Stack, provider: Provider, now: datetime) -> Iterator[Finding]:
    """Yield a finding for each open suspect, with the commands that would end it."""
    for each in open_suspicions(stack.table, provider):
        wrong = [Remedy("If it is wrong", command) for command in each.remedies(provider)[:1]]
        remedies = (*wrong, _remedy("If it is right", "acknowledge", each.id))
        kind = FindingKind.FEED_CHANGE if each.is_about_the_feed else FindingKind.SUSPECT
        found = Finding(kind, provider, each.id, each.text, each.found_at)
        yield found._replace(needs_attention=each.is_raised(now), remedies=remedies)


def _remedy(when: str, command: str, subject: str, *options: str) -> Remedy:
    """Build a remedy from a midp command, with a --reason for the operator to fill in."""
    return Remedy(when, command_line(command, [subject], [*options, "--reason", "TEXT"]))


def _dead_letter_findings(stack: Stack) -> Iterator[Finding]:
    """Yield a finding for each dead-letter queue that holds messages."""
    queues = {
        stack.settings.drops_dead_letters: ("drop", "the trades are in no figure"),
        stack.settings.requests_dead_letters: ("request", "what it asked for is not done"),
    }
    for url, (noun, effect) in queues.items():
        if url and (waiting := Queue(url).waiting()):
            detail = f"every attempt failed, so {effect}"
            yield Finding(
                FindingKind.DEAD_LETTER, None, count(waiting, noun), detail, None, size=waiting
            )
