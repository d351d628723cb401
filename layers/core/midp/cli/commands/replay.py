"""The stack on mock AWS."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from midp.cli.commands.parameters import (
    OutOption,
    ProviderOption,
    RulesOption,
    SettingsOption,
    ZoneOption,
)
from midp.methodology.providers import Provider

commands = typer.Typer()

ServeOption = Annotated[
    int | None,
    typer.Option(
        min=0,
        max=65535,
        metavar="PORT",
        help="Then keep the stack, its page and its API running on 127.0.0.1, until Ctrl-C.",
    ),
]


@commands.command()
def replay(
    source: Annotated[
        Path,
        typer.Argument(help="A folder of PROVIDER/YYYYMMDDTHHMMSSZ_name drops, or one trade file."),
    ],
    out: OutOption,
    first_day: Annotated[
        datetime | None,
        typer.Option(
            "--from",
            formats=["%Y-%m-%d"],
            metavar="DATE",
            help="ServiceStart. By default, the first day of delivery.",
        ),
    ] = None,
    until: Annotated[
        str | None,
        typer.Option(
            metavar="TIME",
            help="When to stop (UTC if no offset). By default, after the last report.",
        ),
    ] = None,
    provider: ProviderOption = Provider.EPEX,
    rules: RulesOption = None,
    timezone: ZoneOption = None,
    settings: SettingsOption = None,
    serve: ServeOption = None,
) -> None:
    """Run drops through the real handlers, on mock AWS under a simulated clock."""
    from midp.cli.local.replay import run_replay

    day = first_day.date() if first_day else None
    run_replay(source, out, day, until, provider, rules, timezone, settings, serve)


@commands.command()
def demo(out: OutOption = Path("midp-demo"), serve: ServeOption = None) -> None:
    """Replay a generated trading day, with a quiet feed and a reversed trade."""
    from midp.cli.local.replay import run_demo

    run_demo(out, serve)
