"""The annual review."""

from pathlib import Path
from typing import Annotated

import typer

from midp.cli.commands.parameters import (
    OutOption,
    ProfileOption,
    RegionOption,
    RulesOption,
    SettingsOption,
    ZoneOption,
)

commands = typer.Typer()


@commands.command()
def review(
    trades: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[PROVIDER=]PATH",
            help="A trade file, or a folder of them or of ledgers. Repeatable.",
        ),
    ] = None,
    stack: Annotated[
        str | None, typer.Option(metavar="NAME", help="Take trades and rules from this stack.")
    ] = None,
    published: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Published Market Index Data. Repeatable."),
    ] = None,
    system_prices: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Published system prices. Repeatable.")
    ] = None,
    first: Annotated[
        str | None, typer.Option("--from", metavar="DATE", help="The first Settlement Day.")
    ] = None,
    last: Annotated[
        str | None, typer.Option("--to", metavar="DATE", help="The last Settlement Day.")
    ] = None,
    year: Annotated[
        int | None,
        typer.Option(
            "--year",
            metavar="YEAR",
            min=2013,
            max=2099,
            help="The year to 31 July, in place of dates.",
        ),
    ] = None,
    what_if: Annotated[
        list[Path] | None,
        typer.Option(metavar="RULES", help="Rules to compare with those in force. Repeatable."),
    ] = None,
    imbalances: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Parties' imbalance volumes, for a what-if's charges."),
    ] = None,
    out: OutOption = Path("midp-review"),
    demo: Annotated[bool, typer.Option("--demo", help="Review an invented year.")] = False,
    rules: RulesOption = None,
    timezone: ZoneOption = None,
    settings: SettingsOption = None,
    profile: ProfileOption = None,
    region: RegionOption = None,
) -> None:
    """Review the threshold and the weights over a year, and try other rules."""
    from midp.cli.review import Request, run_review

    request = Request(
        trades=trades or [],
        stack=stack,
        published=published or [],
        system_prices=system_prices or [],
        first=first,
        last=last,
        year=year,
        what_ifs=what_if or [],
        imbalances=imbalances,
        rules=rules,
        zone=timezone,
        settings=settings,
        profile=profile,
        region=region,
    )
    run_review(request, out, demo)
