"""This module has the commands `midp rules show`, `check` and `apply`."""

import sys
from collections.abc import Sequence
from contextlib import ExitStack
from datetime import date
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from midp.aws.deployed import StackConnection, connect
from midp.aws.stack import Stack
from midp.cli.console import progress, say, warn
from midp.cli.corrections.confirmation import ConfirmOptions
from midp.cli.corrections.rules_listing import day_text, rules_text
from midp.cli.options import read_rules
from midp.cli.parameters import (
    DryRun,
    FormatOption,
    OutputFormat,
    PreviewStack,
    ProfileOption,
    Reason,
    RegionOption,
    StackOption,
    Wait,
    Yes,
    refuse_typed,
)
from midp.cli.selection import read_day
from midp.corrections.rule_changes import effects_of_rules, put_rules
from midp.errors import InputError
from midp.ingestion.ledgers.stack_rules import StackRules, find_outdated_days
from midp.methodology.providers import Provider
from midp.methodology.rules import InvalidRules, Rules
from midp.output.phrases import count, listed

rules = typer.Typer()
RulesFile = Annotated[Path, typer.Argument(help="Rule sets and holidays, in TOML.")]


@rules.command("show")
def show_rules(
    context: typer.Context,
    day: Annotated[
        str | None,
        typer.Option("--date", metavar="DATE", help="Only what holds on this Settlement Day."),
    ] = None,
    toml: Annotated[bool, typer.Option("--toml", help="Print the file itself, to edit.")] = False,
    built_in: Annotated[
        bool, typer.Option("--built-in", help="Show the built-in rules. Needs no AWS.")
    ] = False,
    format: FormatOption = OutputFormat.TABLE,
    stack: StackOption = "midp",
    profile: ProfileOption = None,
    region: RegionOption = None,
) -> None:
    """Show the rules that a stack works to, or the built-in ones."""
    if toml and (day or format != "table"):
        raise InputError("--toml prints the whole file as it is; leave out --date and --format")
    asked = read_day(day, "--date") if day else None
    if built_in:
        refuse_typed(context, ("stack", "profile", "region"), "is for a stack, not for --built-in")
        _print_rules(StackRules(None), asked, list(Provider), toml, format)
        return
    with ExitStack() as reaching:
        try:
            found, _ = reaching.enter_context(connect(stack, profile, region))
        except InputError as error:
            raise InputError(f"{error}\nWith no stack, try `midp rules show --built-in`.") from None
        held = StackRules.read(found)
        _print_rules(held, asked, found.settings.providers, toml, format)
        if not toml:
            _say_where_from(found, held)


@rules.command("check")
def check_rules(
    file: RulesFile,
    format: FormatOption = OutputFormat.TABLE,
    stack: PreviewStack = None,
    profile: ProfileOption = None,
    region: RegionOption = None,
) -> None:
    """Check a rules file, and show how it reads. Needs no AWS."""
    if stack:
        apply_rules(file, "check", False, True, 0, format, stack, profile, region)
        return
    print(rules_text(read_rules(file)[0], format), end="")


@rules.command("apply")
def apply_rules(
    file: RulesFile,
    reason: Reason,
    yes: Yes = False,
    dry_run: DryRun = False,
    wait: Wait = 900,
    format: FormatOption = OutputFormat.TABLE,
    stack: StackOption = "midp",
    profile: ProfileOption = None,
    region: RegionOption = None,
) -> None:
    """Replace a stack's rules: show the effect, ask, and recalculate every day affected."""
    manner = ConfirmOptions.of(reason, yes, dry_run, wait, format)
    with connect(stack, profile, region) as connection:
        _apply(connection, file, manner)


def _print_rules(
    held: StackRules, day: date | None, providers: Sequence[Provider], toml: bool, format: str
) -> None:
    """Print the rules as their TOML file, as they hold on one day, or in full."""
    if toml:
        built_in = files("midp.methodology").joinpath("rules.toml")
        sys.stdout.buffer.write(built_in.read_bytes() if held.content is None else held.content)
    elif day:
        print(day_text(held.rules, day, providers, format), end="")
    else:
        print(rules_text(held.rules, format), end="")


def _say_where_from(stack: Stack, held: StackRules) -> None:
    """Say where the stack's rules came from, and warn of days yet to be recalculated."""
    sys.stdout.flush()
    reason = f" (reason: {held.reason})" if held.reason else ""
    say("These are the built-in rules." if held.content is None else f"From {held.source}{reason}")
    if behind := find_outdated_days(stack, held):
        warn(f"{count(len(behind), 'EFA day')} yet to be recalculated, from {behind[0][1]}")


def _apply(connection: StackConnection, path: Path, manner: ConfirmOptions) -> None:
    """Show the effect of a rules file, ask, store it, and wait for the days to be recalculated."""
    stack, now = connection
    rules, content = read_rules(path)
    assert content is not None
    held, new = StackRules.read(stack), StackRules(content, str(path))
    _warn_of_dropped_rules(held, rules)
    days = find_outdated_days(stack, new)
    if days:
        first, last = min(day for _, day in days), max(day for _, day in days)
        span = f"{first} to {last}" if first < last else first
        say(f"The change reaches {count(len(days), 'stored EFA day')}: {span}.")
    with progress("Recalculating") as report:
        effects = effects_of_rules(stack, new, days, now, report)
    manner.show(effects)
    if content == held.content and not days:
        say("The stack already works to these rules.")
    elif manner.confirm("Apply these rules?"):
        put_rules(stack, content, manner.reason, over=held)
        # Of the rules in force, in case someone has changed them again.
        if manner.wait_until_done(
            max(len(days), 1), lambda: len(find_outdated_days(stack, StackRules.read(stack)))
        ):
            say("The rules are in force, and every stored day is worked out to them.")


def _warn_of_dropped_rules(held: StackRules, new: Rules) -> None:
    """Warn of rule sets that the new file leaves out, and of holidays that change.

    The file replaces the stack's, so it is easy to drop an earlier change by mistake.
    """
    try:
        old = held.rules
    except InvalidRules:
        warn("the stack's present rules are invalid")
        return
    kept = {each.first_day for each in new.rule_sets}
    for rule_set in old.rule_sets:
        if rule_set.first_day not in kept:
            warn(f"this file leaves out the stack's rule set: {rule_set}")
    dates = (old.holidays.add ^ new.holidays.add) | (old.holidays.remove ^ new.holidays.remove)
    if dates:
        named = listed([str(each) for each in sorted(dates)], 10)
        say(f"The holidays change ({named}), which can move a daily report that has yet to go.")
