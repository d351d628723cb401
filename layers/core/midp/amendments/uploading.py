"""Puts an operator's files into a stack as drops."""

import time
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path

from midp.aws.stack import Stack
from midp.errors import InputError
from midp.ingestion.drops import Drop, drop_key
from midp.ingestion.receipts import RawDrop
from midp.methodology.providers import Provider
from midp.phrases import printable


def upload_files(
    stack: Stack,
    provider: Provider,
    paths: Sequence[Path],
    metadata: Mapping[str, str],
    now: datetime,
) -> Iterator[RawDrop]:
    """A file that cannot be sent is found before any is. Later files count as issued later."""
    drops = [_check(provider, path, metadata, now) for path in paths]
    for place, path in enumerate(paths):
        if place and not (drops[place - 1].stamp and drops[place].stamp):
            time.sleep(1)  # the time of upload decides between them, and S3 keeps whole seconds
        yield upload_file(stack, provider, path, metadata)


def upload_file(
    stack: Stack, provider: Provider, path: Path, metadata: Mapping[str, str]
) -> RawDrop:
    key = drop_key(provider, path.name)
    with path.open("rb") as file:
        version = stack.drops.put(key, file, metadata)
    return RawDrop.find(stack.drops, key, version)


def _check(provider: Provider, path: Path, metadata: Mapping[str, str], now: datetime) -> Drop:
    if path.exists() and not path.is_file():
        raise InputError(f"{printable(str(path))} is not a plain file")
    path.open("rb").close()
    if not path.name.isprintable():
        raise InputError(f"the name {printable(path.name)} is not plain text; rename the file")
    return Drop.of(drop_key(provider, path.name), now, metadata)
