"""Sending a rejected file again."""

from typing import Annotated

import typer

from midp.cli.commands.parameters import (
    Format,
    FormatOption,
    ProfileOption,
    RegionOption,
    StackOption,
)

commands = typer.Typer()


@commands.command()
def resend(
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="NAME",
            help="Rejected or unanswered files. With none, every rejected file.",
            show_default=False,
        ),
    ] = None,
    sequence: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=999_999_999,
            metavar="N",
            help="Restart the route's numbering at the number that the recipient expects.",
        ),
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show it, but send nothing.")] = False,
    format: FormatOption = Format.TABLE,
    stack: StackOption = "midp",
    profile: ProfileOption = None,
    region: RegionOption = None,
) -> None:
    """Send rejected files again, under the sequence numbers that their recipients expect."""
    from midp.aws.deployed import connect
    from midp.cli.resend import run_resend

    with connect(stack, profile, region) as connection:
        run_resend(connection, names or [], sequence, format, dry_run=dry_run)
