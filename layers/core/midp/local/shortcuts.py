"""Spares moto work whose answer is known. Most of a replay's time is moto's."""

from collections import defaultdict
from contextlib import AbstractContextManager
from copy import copy
from threading import RLock
from typing import Any
from unittest.mock import patch

from moto.core.botocore_stubber import BotocoreStubber
from moto.core.models import DEFAULT_ACCOUNT_ID
from moto.dynamodb.models.table import Table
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
