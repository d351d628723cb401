"""This module is the `midp explain` command. On trade files it loads nothing of AWS."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from midp.cli.console import warn
from midp.cli.options import read_settings, read_zone
from midp.cli.oversight.explain_data import explanation_document, trades_csv
from midp.cli.oversight.explain_text import explanation_sections
from midp.cli.parameters import (
    DayArgument,
    FormatOption,
    OutputFormat,
    ProfileOption,
    RegionOption,
    RulesOption,
    SettingsOption,
    StackOption,
    ZoneOption,
    refuse_typed,
)
from midp.cli.selection import chosen_providers, read_period
from midp.methodology.periods import SettlementPeriod
from midp.methodology.providers import Provider
from midp.output.listing import json_text
from midp.oversight.explanation import Explanation
from midp.oversight.trades import read_delivering
from midp.review.inputs.trial_rules import rules_for_trades
from midp.suspects.files import suspects_in
from midp.tables.database import open_database
from midp.tables.finding import find_trade_files_of
from midp.trades.files import as_trade_files, merge_files

if TYPE_CHECKING:
    from midp.aws.deployed import StackConnection
    from midp.oversight.history import PeriodHistory


def explain(
    context: typer.Context,
    day: DayArgument,
    period: Annotated[int, typer.Argument(help="The Settlement Period's number.")],
    files: Annotated[
        list[Path] | None,
        typer.Argument(help="Trade files or folders, in place of a stack, in order of issue."),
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
    format: FormatOption = OutputFormat.TABLE,
) -> None:
    """Print why a period's figures are what they are, from trade files or from a stack."""
    if files:
        refuse_typed(context, ("stack", "profile", "region"), "is for a stack, not for trade files")
        asked = read_period(day, period)
        explain_files(files, asked, provider or Provider.EPEX, rules, timezone, settings, format)
    else:
        from midp.aws.deployed import connect

        refuse_typed(context, ("rules", "timezone", "settings"), "is for trade files; name some")
        asked = read_period(day, period)
        with connect(stack, profile, region) as connection:
            explain_stack(connection, asked, provider, format)


def explain_files(
    paths: list[Path],
    period: SettlementPeriod,
    provider: Provider,
    rules_path: Path | None,
    zone: str | None,
    settings_path: Path | None,
    format: str,
) -> None:
    """Work out a period from trade files, and print its explanation."""
    settings, timezone = read_settings(settings_path), read_zone(zone)
    paths = find_trade_files_of(provider, paths, warn)
    rules = rules_for_trades(rules_path, as_trade_files(paths, provider, timezone, settings), warn)
    with open_database() as database:
        windows = merge_files(database, paths, provider, rules, timezone, warn, settings)
        trades = read_delivering(database, period)
        explanation = Explanation.of(provider, period, trades, rules)
        for each in suspects_in(database, [explanation.result], rules, settings):
            if period in each.effects:
                warn(f"suspect: {each.text}")
    if not trades:
        starts = [SettlementPeriod.containing(start) for start, _ in windows]
        span = f"; their deliveries start from {min(starts)} to {max(starts)}" if starts else ""
        warn(f"no trade in the files delivers in {period}{span}")
    _print_explanation(explanation, None, format)


def explain_stack(
    connection: "StackConnection", period: SettlementPeriod, provider: Provider | None, format: str
) -> None:
    """Print a period's explanation from a stack's ledger, with what was submitted."""
    from midp.oversight.history import explain_period

    stack, now = connection
    provider = chosen_providers(provider, stack.settings.providers)[0]
    explanation, history = explain_period(stack, provider, period, now)
    if format != "table":  # a table has them at its top
        for doubt in history.doubts(explanation.working):
            warn(doubt)
    _print_explanation(explanation, history, format)


def _print_explanation(
    explanation: Explanation, history: "PeriodHistory | None", format: str
) -> None:
    """Print an explanation, with any history from a stack, as text, CSV or JSON."""
    if format == "csv":
        print(trades_csv(explanation), end="")
        return
    document, sections = explanation_document(explanation), explanation_sections(explanation)
    if history:
        from midp.cli.oversight.explain_history import history_document, stack_sections

        document |= history_document(history, explanation.working)
        sections = stack_sections(explanation, history)
    print(json_text(document) if format == "json" else "\n".join(map(str, sections)), end="")
