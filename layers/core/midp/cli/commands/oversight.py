"""Seeing and cross-checking figures."""

from pathlib import Path
from typing import Annotated

import typer

from midp.cli.commands.parameters import (
    DayArgument,
    Format,
    FormatOption,
    ProfileOption,
    RegionOption,
    RulesOption,
    SettingsOption,
    StackOption,
    ZoneOption,
)
from midp.methodology.providers import Provider

commands = typer.Typer()

_OneProviderOption = Annotated[
    Provider | None, typer.Option(case_sensitive=False, help="Only this provider.")
]


@commands.command()
def status(
    stack: StackOption = "midp",
    profile: ProfileOption = None,
    region: RegionOption = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Show feeds, deadlines and whatever is wrong. Exits 1 if anything needs attention."""
    from midp.aws.deployed import connect
    from midp.cli.oversight.status import run_status

    with connect(stack, profile, region) as connection:
        if run_status(connection, stack, format):
            raise typer.Exit(1)


@commands.command()
def show(
    day: DayArgument,
    provider: _OneProviderOption = None,
    stack: StackOption = "midp",
    profile: ProfileOption = None,
    region: RegionOption = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Show a day's figures, and the Market Price across providers."""
    from midp.aws.deployed import connect
    from midp.cli.oversight.show import run_show
    from midp.cli.selection import read_day

    asked = read_day(day)
    with connect(stack, profile, region) as connection:
        run_show(connection, asked, provider, format)


@commands.command()
def explain(
    context: typer.Context,
    day: DayArgument,
    period: Annotated[int, typer.Argument(help="The Settlement Period's number.")],
    files: Annotated[
        list[Path] | None,
        typer.Argument(help="Trade files, in place of a stack. Later ones count as issued later."),
    ] = None,
    provider: Annotated[
        Provider | None,
        typer.Option(case_sensitive=False, help="By default the stack's first, or APXMIDP."),
    ] = None,
    stack: StackOption = "midp",
    profile: ProfileOption = None,
    region: RegionOption = None,
    rules: RulesOption = None,
    timezone: ZoneOption = None,
    settings: SettingsOption = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Show why a period's figures are what they are. Given trade files, it needs no AWS."""
    from midp.cli.oversight.explain import explain_files, explain_stack
    from midp.cli.selection import read_period

    if files:
        _refuse(context, ("stack", "profile", "region"), "is for a stack, not for trade files")
        asked = read_period(day, period)
        explain_files(files, asked, provider or Provider.EPEX, rules, timezone, settings, format)
    else:
        from midp.aws.deployed import connect

        _refuse(context, ("rules", "timezone", "settings"), "is for trade files; name some")
        asked = read_period(day, period)
        with connect(stack, profile, region) as connection:
            explain_stack(connection, asked, provider, format)


@commands.command()
def reconcile(
    context: typer.Context,
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="[OURS] PUBLISHED...",
            help="OURS is calc's CSV or JSON. With --stack, or one file alone, it is the stack.",
        ),
    ],
    first: Annotated[
        str | None, typer.Option("--from", metavar="DATE", help="The first day to compare.")
    ] = None,
    last: Annotated[
        str | None, typer.Option("--to", metavar="DATE", help="The last day to compare.")
    ] = None,
    provider: _OneProviderOption = None,
    stack: StackOption = "midp",
    profile: ProfileOption = None,
    region: RegionOption = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Compare our figures with those that Elexon published. Exits 1 on a difference."""
    from midp.cli.oversight.reconcile import Against, reconcile_file, reconcile_stack

    if len(files) == 1 or _is_typed(context, "stack"):
        from midp.aws.deployed import connect

        against = Against.read(files, first, last)
        with connect(stack, profile, region) as connection:
            differs = reconcile_stack(connection, stack, against, provider, format)
    else:
        _refuse(context, ("profile", "region"), "is for a stack; add --stack")
        differs = reconcile_file(files[0], Against.read(files[1:], first, last), provider, format)
    if differs:
        raise typer.Exit(1)


def _is_typed(context: typer.Context, option: str) -> bool:
    """As against a default, or MIDP_STACK."""
    source = context.get_parameter_source(option)
    return source is not None and source.name == "COMMANDLINE"


def _refuse(context: typer.Context, options: tuple[str, ...], why: str) -> None:
    from midp.errors import InputError

    for option in options:
        if _is_typed(context, option):
            raise InputError(f"--{option} {why}")
