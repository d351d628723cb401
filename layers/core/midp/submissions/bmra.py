"""Each period's figure goes to the BMRA before the period ends."""

from functools import partial

from midp.aws.stack import Stack
from midp.methodology.duties import NEXT_RUN
from midp.methodology.periods import HALF_HOUR, SettlementPeriod
from midp.submissions.account import Account
from midp.submissions.batch import Batch
from midp.submissions.held_back import send_released_periods
from midp.submissions.log.records import File, Recipient
from midp.submissions.outbox import Clock, Outbox, Run
from midp.submissions.overdue import overdue_files
from midp.submissions.turns import for_each_provider


def publish_periods(stack: Stack, clock: Clock) -> Run:
    return for_each_provider(stack, clock, _publish, Recipient.BMRA)


def _publish(outbox: Outbox) -> None:
    if outbox.feed.covers(outbox.account.first_unsent):
        outbox.look_for_holes()  # one that holds the period up may be about to close
    outbox.submit(Account.due_periods, partial(_warn_of_delay, outbox))
    send_released_periods(outbox)


def _warn_of_delay(outbox: Outbox, batch: Batch) -> bool:
    """One notice for every period in trouble that no earlier notice covered."""
    warned = batch.progress.warned_until

    def unwarned(period: SettlementPeriod) -> bool:
        return warned is None or period.start >= warned

    ready = [duty for duty in outbox.account.due_periods() if unwarned(duty.period)]
    overdue = overdue_files(batch, outbox.rejected, Recipient.BMRA)
    outbox.note_undelivered(overdue.stuck)
    stuck = list(filter(unwarned, _periods_of(overdue.stuck)))
    late = [duty.period for duty in ready if duty.late]
    doubted = [period for duty in ready for period in duty.doubted]
    troubles = {
        f"files for the BMRA {overdue.why_stuck}": stuck,
        "files for the BMRA were rejected": _periods_of(overdue.rejected),
        "publishing to the BMRA was interrupted, and is catching up": late,
        f"{outbox.feed.why_in_doubt(doubted)}, so the figures sent are provisional": doubted,
    }
    periods = sorted({period for affected in troubles.values() for period in affected})
    if not periods:
        return False
    cause = "; ".join(trouble for trouble, affected in troubles.items() if affected)
    batch.add_delay_notice(cause, periods, batch.now + (HALF_HOUR if doubted else NEXT_RUN))
    batch.progress.warned_until = max(periods[-1].end, warned or periods[-1].end)
    return True


def _periods_of(files: list[File]) -> list[SettlementPeriod]:
    return [SettlementPeriod.of(file.day, file.period) for file in files if file.period]
