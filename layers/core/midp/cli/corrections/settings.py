"""The commands `midp settings init`, `show`, `check` and `apply`."""

import sys
from difflib import unified_diff
from pathlib import Path
from typing import Annotated

import typer

from midp.aws.deployed import connect
from midp.cli.console import say, warn
from midp.cli.corrections.confirmation import ConfirmOptions
from midp.cli.options import read_settings, read_zone
from midp.cli.parameters import (
    DryRun,
    PreviewStack,
    ProfileOption,
    ProviderOption,
    RegionOption,
    StackOption,
    Wait,
    WhichProvider,
    Yes,
    ZoneOption,
)
from midp.cli.selection import one_provider
from midp.contracts.proposal import propose_contract
from midp.corrections.settings_changes import compare_on_latest_drops, put_settings
from midp.ingestion.requests.log import is_done, settings_request, summary_of
from midp.methodology.providers import Provider
from midp.methodology.rules import built_in_rules
from midp.output.phrases import count, printable, utc_text
from midp.tables.finding import find_trade_files_of
from midp.trades.files import as_trade_files
from midp.trades.provider_settings import settings_key

settings = typer.Typer()
SettingsFile = Annotated[Path, typer.Argument(help="A provider's settings, in TOML.")]


@settings.command("init")
def init_settings(
    samples: Annotated[
        list[Path], typer.Argument(help="Some of the feed's drops, oldest first, or their folder.")
    ],
    provider: ProviderOption = Provider.EPEX,
    timezone: ZoneOption = None,
    start: Annotated[
        Path | None,
        typer.Option("--settings", metavar="FILE", help="Settings to keep, and to add to."),
    ] = None,
) -> None:
    """Print a provider's settings, with a contract that fits sample files. Needs no AWS."""
    paths = find_trade_files_of(provider, samples, warn)
    files = as_trade_files(paths, provider, read_zone(timezone), read_settings(start))
    draft = propose_contract(files, built_in_rules())
    sys.stdout.buffer.write(draft.toml().encode())
    sys.stdout.flush()
    for question in draft.questions.values():
        say(f"question: {question}")


@settings.command("show")
def show_settings(
    provider: WhichProvider = None,
    stack: StackOption = "midp",
    profile: ProfileOption = None,
    region: RegionOption = None,
) -> None:
    """Print the settings that a stack holds for a provider, to read or to edit."""
    with connect(stack, profile, region) as (found, _):
        provider = one_provider(provider, found.settings.providers)
        if not (held := found.ledger.fetch(key := settings_key(provider))):
            say(f"{provider} has no settings. `midp settings init SAMPLE...` writes some.")
            return
        content, about = held
        sys.stdout.buffer.write(content)
        sys.stdout.flush()
        done = summary_of(found.table, settings_request(key, about.version))
        by = f" by {done.sent_by}" if done.sent_by else ""
        reason = f" (reason: {done.reason})" if done.reason else ""
        say(f"From {found.ledger.uri(key)}, applied at {utc_text(about.uploaded_at)}{by}{reason}")


@settings.command("check")
def check_settings(
    file: SettingsFile,
    provider: WhichProvider = None,
    stack: PreviewStack = None,
    profile: ProfileOption = None,
    region: RegionOption = None,
) -> None:
    """Check a settings file. Needs no AWS."""
    if stack:
        apply_settings(file, "check", provider, False, True, 0, stack, profile, region)
        return
    read = read_settings(file)
    words = len(read.kinds) + len(read.statuses) + sum(map(len, read.tables.values()))
    contract = (
        "It is a contract." if read.is_contract else "It is no contract, so the rest is guessed."
    )
    named = f"names {count(len(read.named), 'column')} and {count(words, 'word')}"
    print(printable(f"{file} is valid, and {named}. {contract}"))


@settings.command("apply")
def apply_settings(
    file: SettingsFile,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why, for the record.")],
    provider: WhichProvider = None,
    yes: Yes = False,
    dry_run: DryRun = False,
    wait: Wait = 120,
    stack: StackOption = "midp",
    profile: ProfileOption = None,
    region: RegionOption = None,
) -> None:
    """Replace a provider's settings: show what changes and how the latest drops read, and ask."""
    manner = ConfirmOptions.of(reason, yes, dry_run, wait, "table")
    content = read_settings(file).content or b""
    with connect(stack, profile, region) as (found, now):
        provider = one_provider(provider, found.settings.providers)
        stored = found.ledger.fetch(settings_key(provider))
        held, etag = (stored[0], stored[1].etag) if stored else (None, None)
        if content == held:
            say(f"{provider} already has these settings.")
            return
        old, new = (
            each.decode("utf-8-sig", "replace").splitlines() for each in (held or b"", content)
        )
        for line in unified_diff(old, new, "the stack's", str(file), lineterm="", n=2):
            print(printable(line))
        for drop, before, after in compare_on_latest_drops(found, provider, held, content, now):
            change = "the same" if after.outcome == before.outcome else after.outcome
            lines = [drop, f"  now:   {before.outcome}", f"  after: {change}"]
            lines += [f"  alert: {each}" for each in after.alerts]
            print("", *map(printable, lines), sep="\n")
        sys.stdout.flush()
        say("Settings apply from the next drop. Earlier drops stand as they were read.")
        if manner.confirm(f"Apply these settings to {provider}?"):
            request = put_settings(found, provider, content, manner.reason, etag)
            if manner.wait_until_done(1, lambda: int(not is_done(found.table, request))):
                say("The settings are in force.")
