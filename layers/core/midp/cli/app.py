"""The commands. Each imports what it needs when it runs, so that --help is quick."""

import io
import sys
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from midp.methodology.providers import Provider

app = typer.Typer(
    help="Market Index Data for GB electricity settlement.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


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
OutOption = Annotated[Path, typer.Option(metavar="DIR", help="The folder for what is produced.")]


@app.command()
def calc(
    files: Annotated[
        list[Path], typer.Argument(help="Trade files. Later ones count as issued later.")
    ],
    provider: ProviderOption = Provider.EPEX,
    rules: RulesOption = None,
    format: Annotated[Format, typer.Option(help="How to print the figures.")] = Format.TABLE,
    timezone: ZoneOption = None,
) -> None:
    """Work out each period's figures from trade files. Needs no AWS."""
    from midp.cli.calc import run_calc

    run_calc(files, provider, rules, format, timezone)


@app.command()
def replay(
    source: Annotated[
        Path,
        typer.Argument(help="A folder of PROVIDER/YYYYMMDDTHHMMSSZ_name drops, or one trade file."),
    ],
    out: OutOption,
    first_day: Annotated[
        datetime | None,
        typer.Option(
            "--from",
            formats=["%Y-%m-%d"],
            metavar="DATE",
            help="ServiceStart. By default, the first day of delivery.",
        ),
    ] = None,
    until: Annotated[
        str | None,
        typer.Option(
            metavar="TIME",
            help="When to stop (UTC if no offset). By default, after the last report.",
        ),
    ] = None,
    provider: ProviderOption = Provider.EPEX,
    rules: RulesOption = None,
    timezone: ZoneOption = None,
) -> None:
    """Run drops through the real handlers, on mock AWS under a simulated clock."""
    from midp.cli.replay import run_replay

    run_replay(
        source, out, first_day.date() if first_day else None, until, provider, rules, timezone
    )


@app.command()
def demo(out: OutOption = Path("midp-demo")) -> None:
    """Replay a generated trading day, with a quiet feed and a reversed trade."""
    from midp.cli.replay import run_demo

    run_demo(out)


def main() -> None:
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
