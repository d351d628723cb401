"""midp acknowledge."""

from collections.abc import Sequence
from typing import Annotated

import typer

from midp.aws.deployed import Connection, connect
from midp.cli.console import say
from midp.cli.corrections.asking import Manner
from midp.cli.parameters import (
    DryRun,
    Format,
    ProfileOption,
    RegionOption,
    StackOption,
    Wait,
    WhichProvider,
    Yes,
)
from midp.cli.selection import chosen_providers
from midp.corrections.acknowledging import HeldDay, acknowledgement_of, find_open, release_days
from midp.ingestion.requests.log import is_done
from midp.methodology.providers import Provider
from midp.output.listing import Row, as_table
from midp.projection.holes import Hole


def acknowledge(
    names: Annotated[
        list[str],
        typer.Argument(
            metavar="WHAT...",
            help="A suspect's id or trade id, a missing stamp, or a day held back.",
        ),
    ],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why, for the record.")],
    provider: WhichProvider = None,
    yes: Yes = False,
    dry_run: DryRun = False,
    wait: Wait = 300,
    stack: StackOption = "midp",
    profile: ProfileOption = None,
    region: RegionOption = None,
) -> None:
    manner = Manner.of(reason, yes, dry_run, wait, Format.TABLE)
    with connect(stack, profile, region) as connection:
        _acknowledge(connection, names, provider, manner)


def _acknowledge(
    connection: Connection, names: Sequence[str], chosen: Provider | None, manner: Manner
) -> None:
    stack, now = connection
    provider, found = find_open(
        stack, chosen_providers(chosen, stack.settings.providers), names, now
    )
    for each in found:
        if isinstance(each, Hole):
            say(f"{provider}: {each}. The periods behind it will go as final without it.")
        elif isinstance(each, HeldDay):
            say(f"{provider}: {each.day} will go as {stack.settings.flag}, with these figures.")
            rows = [Row(provider, item.period, item.figures) for item in each.items]
            print(as_table(rows), end="", flush=True)
        else:
            say(f"{provider} suspect {each.id}: {each.text}")
    if manner.agrees("Is there nothing to put right?"):
        release_days(stack, provider, found, manner.reason, now)
        if all(isinstance(each, HeldDay) for each in found):
            say("Acknowledged. The figures go at the next run.")
            return
        key = acknowledgement_of(provider, found, manner.reason).send(stack)
        if manner.sees_through(1, lambda: not is_done(stack.table, key)):
            say("Acknowledged.")
