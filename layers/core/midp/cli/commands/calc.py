"""Figures from plain files."""

from pathlib import Path
from typing import Annotated

import typer

from midp.cli.commands.parameters import (
    Format,
    FormatOption,
    ProviderOption,
    RulesOption,
    ZoneOption,
)
from midp.methodology.providers import Provider

commands = typer.Typer()

SettingsOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="The provider's column names and time zone, in TOML."),
]


@commands.command()
def calc(
    files: Annotated[
        list[Path], typer.Argument(help="Trade files. Later ones count as issued later.")
    ],
    provider: ProviderOption = Provider.EPEX,
    rules: RulesOption = None,
    format: FormatOption = Format.TABLE,
    timezone: ZoneOption = None,
    settings: SettingsOption = None,
) -> None:
    """Work out each period's figures from trade files. Needs no AWS."""
    from midp.trades.database import start_engine

    start_engine()
    from midp.cli.calc import run_calc

    run_calc(files, provider, rules, format, timezone, settings)
