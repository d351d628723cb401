"""Spares moto work whose answer is known. Most of a replay's time is moto's."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from copy import copy
from threading import RLock
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch
from urllib.parse import quote

from moto.core.botocore_stubber import BotocoreStubber
from moto.core.models import DEFAULT_ACCOUNT_ID
from moto.dynamodb.models.table import Table
from moto.s3.models import S3Backend
from moto.s3.responses import S3Response
from moto.sqs.models import sqs_backends

from midp.aws.clients import client
from midp.local.account import REGION

_READS = ("BatchGetItem", "GetItem", "Query")


def cheap_transactions() -> AbstractContextManager[object]:
    """moto copies every item for each action of a transaction, in case it must roll back.

    Ours only put items, and never alter one in place, so copying the index is enough.
    """

    def snapshot(table: Table, memo: object) -> Table:
        copied = copy(table)
        copied.items = defaultdict(dict, {key: copy(items) for key, items in table.items.items()})
        return copied

    return patch.object(Table, "__deepcopy__", snapshot, create=True)


@contextmanager
def true_listings() -> Iterator[None]:
    """moto copies a whole bucket to list any versions, and puts those of one instant oldest first.

    S3 puts the newest first, which is how two uploads of one name in one second are told apart.
    It also encodes the keys, some of which XML cannot hold.
    """
    as_it_is, serialized = S3Backend.list_object_versions, S3Response.serialized

    def listing(backend: S3Backend, bucket_name: str, prefix: str = "", **options: Any) -> object:
        # moto would also skip the first key after the marker.
        after = None if options.get("version_id_marker") else options.pop("key_marker", None)
        wanted = [
            (key, [_Shared(each) for each in reversed(versions)])
            for key, versions in backend.get_bucket(bucket_name).keys.lists()
            if key.startswith(prefix) and key > (after or "")
        ]
        bucket = SimpleNamespace(keys=SimpleNamespace(iterlists=lambda: wanted))
        view: Any = SimpleNamespace(get_bucket=lambda name: bucket)
        return as_it_is(view, bucket_name, prefix=prefix, **options)

    def encoded(response: S3Response, answer: Any) -> object:
        if response.data.get("Action") == "ListObjectVersions" and "Versions" in answer.result:
            result = answer.result
            result["EncodingType"] = "url"
            for holder in (result, *result["Versions"]):
                for name in holder.keys() & {"Key", "Prefix", "KeyMarker", "NextKeyMarker"}:
                    holder[name] = quote(holder[name])
        return serialized(response, answer)

    with (
        patch.object(S3Backend, "list_object_versions", listing),
        patch.object(S3Response, "serialized", encoded),
    ):
        yield


class _Shared:
    """Copied deeply, it gives the object itself."""

    def __init__(self, held: object) -> None:
        self._held = held

    def __deepcopy__(self, memo: object) -> object:
        return self._held


def one_request_at_a_time() -> AbstractContextManager[object]:
    """moto's conditional writes are not atomic across threads, as AWS's are."""
    lock, answer = RLock(), BotocoreStubber.__call__

    def in_turn(*arguments: Any, **options: Any) -> object:
        with lock:
            return answer(*arguments, **options)

    return patch.object(BotocoreStubber, "__call__", in_turn)


def holds_messages(queue: str) -> bool:
    """A look is far cheaper than a poll, and most polls find nothing."""
    return bool(sqs_backends[DEFAULT_ACCOUNT_ID][REGION].get_queue(queue).messages)


def remember_reads() -> None:
    """Answer a repeated DynamoDB read from memory until the next write, as on an idle tick."""
    answers: dict[tuple[str, bytes], object] = {}

    def recall(model: Any, params: dict[str, Any], context: dict[str, Any], **_: object) -> object:
        if model.name not in _READS:
            answers.clear()
            return None
        context["question"] = model.name, params["body"]
        return answers.get(context["question"])

    def note(http_response: object, parsed: object, context: dict[str, Any], **_: object) -> None:
        if "question" in context:
            answers[context["question"]] = http_response, parsed

    events = client("dynamodb").meta.events
    events.register("before-call.dynamodb", recall)
    events.register("after-call.dynamodb", note)
