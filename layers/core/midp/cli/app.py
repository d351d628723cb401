"""The program: its commands, and how their faults reach the user."""

import atexit
import gc
import io
import os
import sys

import typer

from midp.cli.commands import amendments, calc, delivery, oversight, replay, report, review

app = typer.Typer(
    help="Market Index Data for GB electricity settlement.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for group in (calc, replay, oversight, report, amendments, delivery, review):
    app.add_typer(group.commands)


def main() -> None:
    # A command makes many objects and few cycles. Looking for them, above all on the way out,
    # is a fifth of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # Otherwise pydantic searches every installed package for some.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")

    from midp.errors import InputError
    from midp.phrases import printable

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        print(f"error: {printable(cause)}", file=sys.stderr)
        sys.exit(2)
