"""Figures from plain files."""

import typer

from midp.cli.commands.parameters import (
    FilesArgument,
    Format,
    FormatOption,
    ProviderOption,
    RulesOption,
    SettingsOption,
    ZoneOption,
)
from midp.methodology.providers import Provider

commands = typer.Typer()


@commands.command()
def calc(
    files: FilesArgument,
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
