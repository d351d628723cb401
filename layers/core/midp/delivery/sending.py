"""Puts each waiting file in the inbox once, whatever crashes and however many runs overlap.

Each upload has a name of its own in the temp folder. One whole copy is recorded as staged, and only
that copy is ever renamed. A rename can happen only once, so a staged copy that has left the temp
folder has been delivered, even if the recipient has already taken it from the inbox.
"""

import re
from datetime import datetime
from uuid import uuid4

from midp.aws.table import Write
from midp.delivery.headers import index_header
from midp.delivery.lane import Lane
from midp.delivery.mailbox import Mailbox, Refused
from midp.submissions.records import FILE_NAME, Entry
from midp.submissions.routes import RouteState, Staged

# No file is begun with less time than this, which leaves some for collecting answers.
_SECONDS_SPARE = 45
_TEMPORARY = re.compile(FILE_NAME.pattern + "_[0-9a-f]{12}")


def send_waiting(lane: Lane, mailbox: Mailbox) -> None:
    entry = None
    while lane.state.waiting and mailbox.seconds_left > _SECONDS_SPARE:
        staged = lane.state.staged
        entry = lane.entry(staged.serial if staged else lane.state.waiting[0].serial)
        if staged:
            _resume(lane, mailbox, entry, staged)
        elif entry.delivered_at:
            lane.read_again()  # another run is ahead of this one
        else:
            _send(lane, mailbox, entry)
    if entry:
        _sweep(lane, mailbox, entry.file.name[:4])


def _send(lane: Lane, mailbox: Mailbox, entry: Entry) -> None:
    name = f"{entry.file.name}_{uuid4().hex[:12]}"
    mailbox.upload(name, entry.file.content.encode("ascii"))
    ours = Staged(serial=entry.serial, name=name, at=lane.clock())

    def stage(state: RouteState) -> list[Write]:
        if state.staged or [each.serial for each in state.waiting[:1]] != [entry.serial]:
            return []
        state.staged = ours
        return [index_header(entry)]

    lane.revise(stage)
    if lane.state.staged != ours:
        return
    try:
        mailbox.move_to_inbox(name, entry.file.name)
    except Refused:
        # Nobody has renamed it, so a server that clears its temp folder must not pass for one
        # that took the file.
        if _unstage(lane, ours):
            mailbox.delete("temp", name)
        raise
    _mark_delivered(lane, ours, lane.clock())


def _resume(lane: Lane, mailbox: Mailbox, entry: Entry, staged: Staged) -> None:
    size = mailbox.size("temp", staged.name)
    if size is None:
        if _mark_delivered(lane, staged, staged.at):
            lane.run.warnings.append(
                f"{entry.file.name} has left the temp folder, so it is taken as delivered"
            )
        return
    if size != len(entry.file.content):
        _unstage(lane, staged)
        return

    def try_again(state: RouteState) -> None:
        if state.staged and state.staged.name == staged.name:
            state.staged.at, state.staged.attempts = lane.clock(), state.staged.attempts + 1

    if lane.revise(try_again):
        mailbox.move_to_inbox(staged.name, entry.file.name)
        _mark_delivered(lane, staged, lane.clock())


def _unstage(lane: Lane, staged: Staged) -> bool:
    """Unless another run has since set out to rename it."""

    def unstage(state: RouteState) -> None:
        if state.staged == staged:
            state.staged = None

    return lane.revise(unstage)


def _mark_delivered(lane: Lane, staged: Staged, at: datetime) -> bool:
    delivered: list[Entry] = []

    def mark(state: RouteState) -> list[Write]:
        if not state.staged or state.staged.name != staged.name:
            return []
        entry = lane.entry(staged.serial)
        when = max(at, state.staged.at)
        state.staged = None
        state.waiting = [each for each in state.waiting if each.serial != entry.serial]
        state.unanswered[entry.serial] = when
        delivered[:] = [entry.model_copy(update={"delivered_at": when})]
        return [entry.revised(delivered_at=when)]

    if marked := lane.revise(mark):
        lane.run.sent += delivered
    return marked


def _sweep(lane: Lane, mailbox: Mailbox, prefix: str) -> None:
    """Delete what broken uploads left, once their file has been delivered."""
    waiting = {each.serial for each in lane.state.waiting}
    for name in mailbox.names("temp"):
        if (found := _TEMPORARY.fullmatch(name)) and found[1] == prefix:
            serial = int(found[2])
            if serial <= lane.state.taken and serial not in waiting:
                mailbox.delete("temp", name)
