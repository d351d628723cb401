"""This module is the program's entry point: it lists the commands, and reports their errors."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup, TyperOption

from midp import __version__

# By panel of --help: each command's module, and what it does. The module has a function or a
# Typer of the command's name, and is imported only if it is asked for, so that midp starts quickly.
_COMMANDS = {
    "Work out and check figures": {
        "calc": ("calc", "Work out each period's figures from trade files. Needs no AWS."),
        "prices": ("prices", "List each period's Market Price, from what Elexon published."),
        "explain": (
            "oversight.explain",
            "Show why a period's figures are what they are. Given trade files, it needs no AWS.",
        ),
        "reconcile": (
            "oversight.reconcile",
            "Compare our figures with those that Elexon published. Exits 1 on a difference.",
        ),
        "review": (
            "review",
            "Review the threshold and the weights over a year, and try other rules.",
        ),
    },
    "Try it on this machine": {
        "demo": (
            "local.replay",
            "Replay a generated trading day, with a quiet feed and a reversed trade.",
        ),
        "replay": (
            "local.replay",
            "Run drops through the real handlers, on mock AWS under a simulated clock.",
        ),
    },
    "Watch a stack": {
        "status": (
            "oversight.status",
            "Show feeds, deadlines and whatever is wrong. Exits 1 if anything needs attention.",
        ),
        "doctor": (
            "oversight.doctor",
            "Check a deployed stack against the go-live list. Exits 1 on a failure.",
        ),
        "show": ("oversight.show", "Show a day's figures, and the Market Price across providers."),
        "report": (
            "oversight.daily_page",
            "Write a day's figures, margins and notices as one page, or serve it live.",
        ),
    },
    "Put files in, and correct figures": {
        "upload": (
            "corrections.upload",
            "Upload trade files, wait, and show whether each was accepted.",
        ),
        "reverse": (
            "corrections.reverse",
            "Reverse trades: show the effect on each period, ask, and send it in as a drop.",
        ),
        "withdraw": (
            "corrections.withdraw",
            "Take back a wrong file and rebuild its days without it, or dismiss a refused one.",
        ),
        "acknowledge": (
            "corrections.acknowledge",
            "Accept a suspect trade or a stop, dismiss a missing drop, or release a held day.",
        ),
        "verify": (
            "corrections.verify",
            "Rebuild a day from the raw drops, and compare it with what is stored and submitted.",
        ),
        "rules": ("corrections.rules", "Show, check or change weights, thresholds and holidays."),
        "settings": (
            "corrections.settings",
            "Write a feed's contract from sample files, and show, check or apply it.",
        ),
    },
    "When something goes wrong": {
        "outage": (
            "corrections.outage",
            "Give notice of an outage or a closed market, pause the sending, and resume it.",
        ),
        "recover": (
            "corrections.recover",
            "Rebuild what a lost table or bucket held, from the stores that survive.",
        ),
    },
    "Deliver to Elexon": {
        "resend": (
            "delivery.resend",
            "Send rejected files again, under the sequence numbers that their recipients expect.",
        ),
        "xsec": ("delivery.xsec", "Sign, encrypt and open files as Elexon does, and manage keys."),
    },
}
_HOMES = {name: home for panel in _COMMANDS.values() for name, home in panel.items()}


class _Command(TyperCommand):
    """This is a command whose --help shows flags with no value beside them."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _hide_flag_metavars(self.get_params(ctx))
        super().format_help(ctx, formatter)


class _Group(TyperGroup):
    """This is a group of commands whose --help shows flags with no value beside them."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _hide_flag_metavars(self.get_params(ctx))
        super().format_help(ctx, formatter)


def _hide_flag_metavars(parameters: Sequence[object]) -> None:
    """Stop Typer from showing <bool> beside each flag, as if it took a value."""
    for each in parameters:
        if isinstance(each, TyperOption) and each.is_bool_flag:
            each.metavar = ""


class _LazyCommands(_Group):
    """This group lists the commands from the table, and imports only the one that is chosen."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        for panel, commands in _COMMANDS.items():
            for name, (_, summary) in commands.items():
                self.add_command(TyperCommand(name, help=summary, rich_help_panel=panel))

    def resolve_command(self, ctx: Any, args: list[str]) -> tuple[str | None, Any, list[str]]:
        name, _, rest = super().resolve_command(ctx, args)
        return name, name and _load_command(name), rest

    def invoke(self, ctx: Any) -> Any:
        """Run the command. If it refuses a file, say so when the file is of another known kind."""
        from midp.tables.refusal import Refusal

        try:
            return super().invoke(ctx)
        except Refusal as refusal:
            from midp.published.identifying import add_other_kind

            add_other_kind(refusal)
            raise


def _load_command(name: str) -> Any:
    """Import a command's module, and build the command with its summary as its help."""
    if name == "calc":
        from midp.tables.database import start_engine

        start_engine()
    module, summary = _HOMES[name]
    found = getattr(import_module(f"midp.cli.{module}"), name)
    holder = typer.Typer(add_completion=False)
    if isinstance(found, typer.Typer):
        for each in found.registered_commands:
            each.cls = _Command
        holder.add_typer(found, name=name, cls=_Group, help=summary, no_args_is_help=True)
    else:
        holder.command(name, cls=_Command, help=summary)(found)
    loaded = typer.main.get_command(holder)
    return loaded.commands[name] if isinstance(loaded, TyperGroup) else loaded


app = typer.Typer(cls=_LazyCommands, no_args_is_help=True, pretty_exceptions_enable=False)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"midp {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Market Index Data for GB electricity settlement."""


def main() -> None:
    """Run the command line. Bad input or a file error ends with a message and exit code 2."""
    # A command makes many objects and few cycles. Looking for them, above all on the way out,
    # is a fifth of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # Otherwise pydantic searches every installed package for some.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")

    from midp.cli import windows
    from midp.errors import InputError
    from midp.output.phrases import printable

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    windows.redirect_in_utf8()
    try:
        app(windows.typed_arguments())
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        print(f"error: {printable(windows.cause_of(error))}", file=sys.stderr)
        sys.exit(2)
