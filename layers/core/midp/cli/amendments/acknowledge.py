"""midp acknowledge."""

from collections.abc import Sequence

from midp.amendments.acknowledging import acknowledgement_of, find_open
from midp.aws.deployed import Connection
from midp.cli.amendments.amending import Manner
from midp.cli.console import say
from midp.cli.selection import chosen_providers
from midp.ingestion.request_log import is_done
from midp.methodology.providers import Provider
from midp.projection.holes import Hole


def run_acknowledge(
    connection: Connection, names: Sequence[str], chosen: Provider | None, manner: Manner
) -> None:
    stack = connection.stack
    provider, found = find_open(stack, chosen_providers(chosen, stack.settings.providers), names)
    for each in found:
        if isinstance(each, Hole):
            say(f"{provider}: {each}. The periods behind it will go as final without it.")
        else:
            say(f"{provider} suspect {each.id}: {each.text}")
    if manner.agrees("Is there nothing to put right?"):
        key = acknowledgement_of(provider, found, manner.reason).send(stack)
        if manner.sees_through(1, lambda: not is_done(stack.table, key)):
            say("Acknowledged.")
