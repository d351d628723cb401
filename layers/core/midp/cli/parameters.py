"""This module declares the options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from midp.errors import InputError
from midp.methodology.providers import Provider


class OutputFormat(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


ProviderOption = Annotated[
    Provider, typer.Option(case_sensitive=False, help="The exchange whose trades a file holds.")
]
RulesOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Your own rule sets and holidays, in TOML.")
]
ZoneOption = Annotated[
    str | None,
    typer.Option(metavar="ZONE", help="The zone of times that state none, such as Europe/London."),
]
SettingsOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="The provider's column names and time zone, in TOML."),
]
OutOption = Annotated[Path, typer.Option(metavar="DIR", help="The folder for what is produced.")]
FormatOption = Annotated[OutputFormat, typer.Option(help="How to print the result.")]
StackOption = Annotated[
    str,
    typer.Option(
        metavar="NAME", envvar="MIDP_STACK", help="The CloudFormation stack, deployed or local."
    ),
]
PreviewStack = Annotated[
    str | None, typer.Option(metavar="NAME", help="Show the effect on this stack instead.")
]
ProfileOption = Annotated[str | None, typer.Option(metavar="NAME", help="The AWS profile.")]
RegionOption = Annotated[str | None, typer.Option(metavar="NAME", help="The AWS region.")]
DayArgument = Annotated[
    str, typer.Argument(metavar="DATE", help="The Settlement Day, such as 2026-11-18.")
]
FilesArgument = Annotated[
    list[Path], typer.Argument(help="Trade files or folders. Later ones count as issued later.")
]
FirstDayOption = Annotated[
    str | None, typer.Option("--from", metavar="DATE", help="The first Settlement Day.")
]
LastDayOption = Annotated[
    str | None, typer.Option("--to", metavar="DATE", help="The last Settlement Day.")
]
OneProviderOption = Annotated[
    Provider | None, typer.Option(case_sensitive=False, help="Only this provider.")
]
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


def is_typed(context: typer.Context, option: str) -> bool:
    """Return whether an option was typed on the command line, and not a default or MIDP_STACK."""
    source = context.get_parameter_source(option)
    return source is not None and source.name == "COMMANDLINE"


def refuse_typed(context: typer.Context, options: tuple[str, ...], why: str) -> None:
    """Raise InputError if any of these options was typed. `why` follows the option's name."""
    for option in options:
        if is_typed(context, option):
            raise InputError(f"--{option} {why}")
