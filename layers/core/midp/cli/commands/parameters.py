"""The options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from midp.methodology.providers import Provider


class Format(StrEnum):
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
FormatOption = Annotated[Format, typer.Option(help="How to print the result.")]
StackOption = Annotated[
    str,
    typer.Option(
        metavar="NAME", envvar="MIDP_STACK", help="The CloudFormation stack, deployed or local."
    ),
]
ProfileOption = Annotated[str | None, typer.Option(metavar="NAME", help="The AWS profile.")]
RegionOption = Annotated[str | None, typer.Option(metavar="NAME", help="The AWS region.")]
DayArgument = Annotated[
    str, typer.Argument(metavar="DATE", help="The Settlement Day, such as 2026-11-18.")
]
FilesArgument = Annotated[
    list[Path], typer.Argument(help="Trade files. Later ones count as issued later.")
]
