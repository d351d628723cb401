"""The work of deliver: every mailbox at once, so that one that is down holds up no other."""

from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial

from midp.aws.stack import Stack
from midp.delivery.collecting import Collector
from midp.delivery.lane import Lane, Round
from midp.delivery.logins import Login, login_for
from midp.delivery.mailbox import Barred, Mailbox, ServerTrouble
from midp.delivery.sending import send_waiting
from midp.delivery.watching import watch_for_silence, watch_server
from midp.errors import InputError
from midp.settings import Server
from midp.submissions.outbox import Clock
from midp.submissions.records import Progress, progress_key
from midp.submissions.routes import RouteState, rejected_entries, route_key, with_servers

_SECONDS = 180  # of the function's 240
_TRIES = 3


def make_round(stack: Stack, clock: Clock) -> Round:
    run = Round()
    lanes = _read_lanes(stack, run, clock)
    for lane in lanes:
        with run.noting_failure():
            lane.take_up()
    with run.noting_failure():
        mailboxes = _by_mailbox(lanes, stack.ftp_secret())
        with ThreadPoolExecutor(len(mailboxes) or 1) as pool:
            for visit in [pool.submit(_visit, *place, each) for place, each in mailboxes.items()]:
                with run.noting_failure():
                    visit.result()
    for lane in lanes:
        run.owed += [each.due for each in lane.state.waiting if each.due]
        run.rejected += len(lane.state.rejected)
        with run.noting_failure():
            watch_for_silence(lane)
        with run.noting_failure():
            rejected = rejected_entries(stack.table, lane.provider, [lane.state])
            run.owed += [entry.file.due for entry in rejected if entry.file.due]
    return run


def _read_lanes(stack: Stack, run: Round, clock: Clock) -> list[Lane]:
    providers = stack.settings.providers
    served = with_servers(stack.settings)
    routes = [(provider, recipient) for recipient in served for provider in providers]
    items = stack.table.get_all(
        [*map(progress_key, providers), *(route_key(*route) for route in routes)]
    )
    lanes = []
    for provider, recipient in routes:
        with run.noting_failure():
            progress = items[progress_key(provider)].model(Progress)
            state = items[route_key(provider, recipient)].model(RouteState)
            lanes.append(Lane(stack, provider, recipient, progress, state, run, clock))
    return lanes


def _by_mailbox(lanes: list[Lane], secret: str) -> dict[tuple[Server, Login], list[Lane]]:
    mailboxes = defaultdict(list)
    for lane in lanes:
        server = lane.stack.settings.server(lane.recipient)
        assert server
        try:
            mailboxes[server, login_for(secret, lane.provider, lane.recipient)].append(lane)
        except InputError as error:
            with lane.run.noting_failure():
                watch_server(lane, str(error))
    return mailboxes


def _visit(server: Server, login: Login, lanes: list[Lane]) -> None:
    run = lanes[0].run
    with closing(Mailbox(server, login, _SECONDS)) as mailbox:
        # Files first, since they have deadlines.
        tasks: list[Callable[[], None]] = [partial(send_waiting, lane, mailbox) for lane in lanes]
        tasks.append(Collector(lanes, mailbox).collect)
        troubles: list[str | None] = [None] * len(tasks)
        for place, task in enumerate(tasks):
            with run.noting_failure():
                troubles[place] = str(trouble) if (trouble := _persist(task)) else None
                if isinstance(trouble, Barred):
                    troubles[place:] = [str(trouble)] * len(tasks[place:])
                    break
    *sending, collecting = troubles
    for lane, cause in zip(lanes, sending, strict=True):
        with run.noting_failure():
            watch_server(lane, cause or collecting)


def _persist(task: Callable[[], None]) -> ServerTrouble | None:
    """The last trouble, if every try met with some."""
    for _ in range(_TRIES):
        try:
            task()
        except Barred as trouble:
            return trouble
        except ServerTrouble as trouble:
            last = trouble
        else:
            return None
    return last
