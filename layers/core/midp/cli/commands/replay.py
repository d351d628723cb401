"""The stack on mock AWS."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from midp.cli.commands.parameters import OutOption, ProviderOption, RulesOption, ZoneOption
from midp.methodology.providers import Provider

commands = typer.Typer()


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
) -> None:
    """Run drops through the real handlers, on mock AWS under a simulated clock."""
    from midp.cli.replay import run_replay

    run_replay(
        source, out, first_day.date() if first_day else None, until, provider, rules, timezone
    )


@commands.command()
def demo(out: OutOption = Path("midp-demo")) -> None:
    """Replay a generated trading day, with a quiet feed and a reversed trade."""
    from midp.cli.replay import run_demo

    run_demo(out)
