"""Putting files in, and putting figures right."""

from pathlib import Path
from typing import Annotated

import typer

from midp.cli.commands.parameters import (
    DayArgument,
    FilesArgument,
    Format,
    FormatOption,
    ProfileOption,
    RegionOption,
    StackOption,
    ZoneOption,
)
from midp.methodology.providers import Provider

commands = typer.Typer()
rules = typer.Typer(help="Show, check or change weights, thresholds and holidays.")
commands.add_typer(rules, name="rules", no_args_is_help=True)

WhichProvider = Annotated[
    Provider | None,
    typer.Option(case_sensitive=False, help="The exchange, if the stack serves two."),
]
Reason = Annotated[str, typer.Option(metavar="TEXT", help="Why, for the recalculation notice.")]
Yes = Annotated[bool, typer.Option("--yes", help="Go ahead without asking.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show the effect, and change nothing.")]
Wait = Annotated[
    int,
    typer.Option(
        min=0, metavar="SECONDS", help="How long to wait for the stack to do it; 0 not to wait."
    ),
]
RulesFile = Annotated[Path, typer.Argument(help="Rule sets and holidays, in TOML.")]


@commands.command()
def upload(
    files: FilesArgument,
    provider: WhichProvider = None,
    timezone: ZoneOption = None,
    complete_through: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="The files hold every trade made up to this time."),
    ] = None,
    reason: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Why, should a submitted figure change.")
    ] = None,
    wait: Wait = 300,
    format: FormatOption = Format.TABLE,
    stack: StackOption = "midp",
    profile: ProfileOption = None,
    region: RegionOption = None,
) -> None:
    """Upload trade files, wait, and show whether each was accepted."""
    from midp.aws.deployed import connect
    from midp.cli.amendments.upload import metadata_of, run_upload

    metadata = metadata_of(timezone, complete_through, reason)
    with connect(stack, profile, region) as connection:
        run_upload(connection, files, provider, metadata, wait, format)


@commands.command()
def reverse(
    trade_ids: Annotated[list[str], typer.Argument(metavar="TRADE_ID...", help="The trades.")],
    day: Annotated[
        str, typer.Option("--date", metavar="DATE", help="The Settlement Day of their delivery.")
    ],
    reason: Reason,
    provider: WhichProvider = None,
    yes: Yes = False,
    dry_run: DryRun = False,
    wait: Wait = 300,
    format: FormatOption = Format.TABLE,
    stack: StackOption = "midp",
    profile: ProfileOption = None,
    region: RegionOption = None,
) -> None:
    """Reverse trades: show the effect on each period, ask, and send it in as a drop."""
    from midp.aws.deployed import connect
    from midp.cli.amendments.amending import Manner
    from midp.cli.amendments.corrections import run_reverse

    manner = Manner.of(reason, yes, dry_run, wait, format)
    with connect(stack, profile, region) as connection:
        run_reverse(connection, trade_ids, day, provider, manner)


@commands.command()
def withdraw(
    drops: Annotated[
        list[str],
        typer.Argument(metavar="DROP...", help="A file's name, or drops/PROVIDER/NAME."),
    ],
    reason: Reason,
    provider: WhichProvider = None,
    version: Annotated[
        str | None,
        typer.Option(metavar="ID", help="Which upload of that name: its S3 version, or all."),
    ] = None,
    yes: Yes = False,
    dry_run: DryRun = False,
    wait: Wait = 900,
    format: FormatOption = Format.TABLE,
    stack: StackOption = "midp",
    profile: ProfileOption = None,
    region: RegionOption = None,
) -> None:
    """Take back a wrong file and rebuild its days without it, or dismiss a refused one."""
    from midp.aws.deployed import connect
    from midp.cli.amendments.amending import Manner
    from midp.cli.amendments.corrections import run_withdraw

    manner = Manner.of(reason, yes, dry_run, wait, format)
    with connect(stack, profile, region) as connection:
        run_withdraw(connection, drops, provider, version, manner)


@commands.command()
def acknowledge(
    names: Annotated[
        list[str],
        typer.Argument(metavar="WHAT...", help="A suspect's id or trade id, or a missing stamp."),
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
    """Say that a suspect trade is right, or dismiss a drop that never arrived."""
    from midp.aws.deployed import connect
    from midp.cli.amendments.acknowledge import run_acknowledge
    from midp.cli.amendments.amending import Manner

    manner = Manner.of(reason, yes, dry_run, wait, Format.TABLE)
    with connect(stack, profile, region) as connection:
        run_acknowledge(connection, names, provider, manner)


@commands.command()
def verify(
    day: DayArgument,
    provider: WhichProvider = None,
    repair: Annotated[
        bool, typer.Option("--repair", help="Have the stack store the rebuilt day. Needs --reason.")
    ] = False,
    reason: Annotated[
        str, typer.Option(metavar="TEXT", help="With --repair: why, for the notice.")
    ] = "",
    yes: Yes = False,
    dry_run: DryRun = False,
    wait: Wait = 900,
    format: FormatOption = Format.TABLE,
    stack: StackOption = "midp",
    profile: ProfileOption = None,
    region: RegionOption = None,
) -> None:
    """Rebuild a day from the raw drops, and compare it with what is stored and submitted."""
    from midp.aws.deployed import connect
    from midp.cli.amendments.amending import Manner
    from midp.cli.amendments.verify import run_verify

    manner = Manner.of(reason, yes, dry_run, wait, format) if repair else None
    with connect(stack, profile, region) as connection:
        run_verify(connection, day, provider, format, manner)


@rules.command("show")
def show_rules(
    day: Annotated[
        str | None,
        typer.Option("--date", metavar="DATE", help="Only what holds on this Settlement Day."),
    ] = None,
    toml: Annotated[bool, typer.Option("--toml", help="Print the file itself, to edit.")] = False,
    format: FormatOption = Format.TABLE,
    stack: StackOption = "midp",
    profile: ProfileOption = None,
    region: RegionOption = None,
) -> None:
    """Show the rules that a stack works to."""
    from midp.aws.deployed import connect
    from midp.cli.amendments.rules import run_show

    with connect(stack, profile, region) as connection:
        run_show(connection, day, toml, format)


@rules.command("check")
def check_rules(
    file: RulesFile,
    format: FormatOption = Format.TABLE,
    stack: Annotated[
        str | None, typer.Option(metavar="NAME", help="Show the effect on this stack instead.")
    ] = None,
    profile: ProfileOption = None,
    region: RegionOption = None,
) -> None:
    """Check a rules file, and show how it reads. Needs no AWS."""
    if stack:
        apply_rules(file, "check", False, True, 0, format, stack, profile, region)
        return
    from midp.cli.amendments.rules_listing import rules_text
    from midp.cli.options import read_rules

    print(rules_text(read_rules(file)[0], format), end="")


@rules.command("apply")
def apply_rules(
    file: RulesFile,
    reason: Reason,
    yes: Yes = False,
    dry_run: DryRun = False,
    wait: Wait = 900,
    format: FormatOption = Format.TABLE,
    stack: StackOption = "midp",
    profile: ProfileOption = None,
    region: RegionOption = None,
) -> None:
    """Replace a stack's rules: show the effect, ask, and recalculate every day affected."""
    from midp.aws.deployed import connect
    from midp.cli.amendments.amending import Manner
    from midp.cli.amendments.rules import run_apply

    manner = Manner.of(reason, yes, dry_run, wait, format)
    with connect(stack, profile, region) as connection:
        run_apply(connection, file, manner)
