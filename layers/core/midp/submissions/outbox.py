"""Commits batches, and sends from the log what has not yet gone."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import takewhile

from midp.aws.clients import Conflict
from midp.aws.stack import Stack
from midp.methodology.providers import Provider
from midp.projection.feed import Feed, feed_key
from midp.submissions.batch import Batch
from midp.submissions.notices import Notice
from midp.submissions.records import (
    Due,
    Entry,
    File,
    Progress,
    Recipient,
    Watch,
    progress_key,
    read_log,
    read_progress,
)

# Fills a batch, and says whether to commit it. After a conflict it is called again on a new one.
Step = Callable[[Batch], bool]
# The true time, which in a long run is well past the `now` that it began with.
Clock = Callable[[], datetime]

_ATTEMPTS = 20
# A backlog is cleared over several runs, each well inside the function's timeout.
_BATCHES_A_RUN = 10
# SNS cannot tell a repeat, so a run claims a notice before sending it.
_CLAIM = timedelta(minutes=1)


@dataclass
class Run:
    """What a run sent, and what failed. A failure holds up only what depends on it."""

    sent: list[Entry] = field(default_factory=list)
    owed: list[Due] = field(default_factory=list)  # what it knows has not been handed over
    feeds: list[Feed] = field(default_factory=list)
    failures: list[Exception] = field(default_factory=list)

    @contextmanager
    def noting_failure(self) -> Iterator[None]:
        try:
            yield
        except Exception as failure:
            self.failures.append(failure)


@dataclass
class Outbox:
    stack: Stack
    provider: Provider
    now: datetime
    feed: Feed
    progress: Progress
    run: Run
    clock: Clock
    _just_logged: list[Entry] = field(default_factory=list)

    def commit(self, step: Step) -> bool:
        """False if the step found nothing to do."""
        for _ in range(_ATTEMPTS):
            batch = self.batch()
            wanted = step(batch)
            if not wanted and batch.progress.watched == self.progress.watched:
                return False
            try:
                batch.commit()
            except Conflict:
                self.progress = read_progress(self.stack.table, self.provider)
            else:
                self.progress = batch.progress
                self._just_logged += batch.entries
                return wanted
        raise Conflict(f"{self.provider}: other runs won {_ATTEMPTS} times in a row")

    def note_undelivered(self, files: list[File]) -> None:
        """deliver counts these too, but may be the very thing that has stopped."""
        self.run.owed += [file.due for file in files if file.due and file.for_server]

    def batch(self) -> Batch:
        return Batch(self.stack, self.provider, self.progress, self.now)

    def work_through(self, step: Step) -> None:
        for _ in range(_BATCHES_A_RUN):
            if not self.commit(step):
                return

    def send(self) -> list[Entry]:
        """Returns what has still not gone."""
        progress = self.progress
        waiting, self._just_logged = self._just_logged, []
        first, last = progress.sent + 1, progress.logged
        if [entry.serial for entry in waiting] != list(range(first, last + 1)):
            waiting = read_log(self.stack.table, self.provider, first, last)
        blocked = set()
        for entry in waiting:
            item = entry.item
            if entry.sent_at or (isinstance(item, File) and item.recipient in blocked):
                continue
            try:
                self._send(entry)
            except Conflict:
                pass  # another run is sending it
            except Exception as failure:
                self.run.failures.append(failure)
                if isinstance(item, File):
                    # A recipient must not see a later sequence number first.
                    blocked.add(item.recipient)

        if any(entry.for_server and not entry.delivered_at for entry in waiting):
            # If this is lost, deliver's schedule finds the files.
            with self.run.noting_failure():
                self.stack.deliveries.send({"provider": self.provider})

        if gone := list(takewhile(lambda entry: entry.sent_at, waiting)):
            batch = Batch(self.stack, self.provider, progress, self.now)
            batch.progress.sent = gone[-1].serial
            for entry in gone:
                # Recorded in time but sent late, so its own function may yet owe a delay notice.
                due = entry.file.due if entry.late and not entry.for_server else None
                if due and entry.created_at < due.deadline:
                    watch = Watch(recipient=entry.file.recipient, last_call=due.last_call)
                    batch.progress.watched[entry.serial] = watch
            # If this loses, the next run finds the entries marked as sent and moves past them.
            with suppress(Conflict):
                batch.commit()
                self.progress = batch.progress
        return [entry for entry in waiting if not entry.sent_at]

    def _send(self, entry: Entry) -> None:
        item = entry.item
        if isinstance(item, Notice):
            self._announce(entry, item)
        else:
            self.stack.outbox.put_once(entry.location, item.content.encode("ascii"))
        self._update(entry, sent_at=self.clock())
        self.run.sent.append(entry)

    def _announce(self, entry: Entry, notice: Notice) -> None:
        if not entry.announced:
            if entry.claimed_at and self.clock() < entry.claimed_at + _CLAIM:
                raise Conflict(notice.id)
            self._update(entry, claimed_at=self.clock())
            location = self.stack.outbox.uri(entry.location)
            # SNS goes first: a notice may well be about S3 being down.
            self.stack.notices.publish(notice.subject(), notice.text(), notice.document(), location)
            self._update(entry, announced=True)
        self.stack.outbox.put_once(entry.location, f"{notice.document()}\n".encode())

    def _update(self, entry: Entry, **changes: object) -> None:
        """Change the entry in the log, and only then in memory."""
        self.stack.table.write([entry.revised(**changes)])
        entry.revision += 1
        for name, value in changes.items():
            setattr(entry, name, value)


def for_each_provider(
    stack: Stack, clock: Clock, duty: Callable[[Outbox], None], *recipients: Recipient
) -> Run:
    """Do the duty and send what is waiting. One provider's trouble does not hold up another."""
    run = Run()
    providers = stack.settings.providers
    state = stack.table.get_all(
        [key(each) for each in providers for key in (feed_key, progress_key)]
    )
    for provider in providers:
        with run.noting_failure():
            feed = Feed.of(state[feed_key(provider)])
            progress = state[progress_key(provider)].model(Progress)
            run.feeds.append(feed)
            outbox = Outbox(stack, provider, clock(), feed, progress, run, clock)
            with run.noting_failure():
                duty(outbox)
            run.owed += [
                file.due
                for entry in outbox.send()
                if isinstance(file := entry.item, File) and file.recipient in recipients
                if file.due and not file.for_server
            ]
    return run
