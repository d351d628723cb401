"""All that a local stack has stored, as one file that a later release can be started from."""

import gzip
import json
from base64 import b64decode, b64encode
from datetime import UTC, datetime

from moto.core import DEFAULT_ACCOUNT_ID
from moto.s3.models import s3_backends

from midp.aws.clients import client

_BUCKETS = ("drops", "ledger", "outbox")


def _backend():
    return s3_backends[DEFAULT_ACCOUNT_ID]["aws"]


def save(local, path):
    objects = [
        {
            "bucket": bucket,
            "key": key,
            "version": each.version_id,
            "uploaded": each.last_modified.replace(tzinfo=UTC).isoformat(),
            "metadata": dict(each.metadata),
            "content": b64encode(each.value).decode(),
        }
        for bucket in _BUCKETS
        for key, versions in _backend().buckets[getattr(local.stack, bucket).name].keys.lists()
        for each in (versions if bucket == "drops" else versions[-1:])
    ]
    items = client("dynamodb").scan(TableName=local.stack.table.name)["Items"]
    state = {"now": local.now.isoformat(), "objects": objects, "items": items}
    text = json.dumps(state, indent=1, default=lambda binary: b64encode(binary).decode())
    path.write_bytes(gzip.compress(text.encode(), mtime=0))


def restore(local, path):
    """Into an empty stack, with the versions and times that S3 gave, and announcing nothing."""
    state = json.loads(gzip.decompress(path.read_bytes()))
    for each in state["objects"]:
        local.jump_to(datetime.fromisoformat(each["uploaded"]))
        bucket, content = getattr(local.stack, each["bucket"]).name, b64decode(each["content"])
        made = _backend().put_object(bucket, each["key"], content, disable_notification=True)
        made.set_metadata(each["metadata"])
        made._version_id = each["version"]
    for item in state["items"]:
        if "B" in item.get("data", {}):
            item["data"]["B"] = b64decode(item["data"]["B"])
        client("dynamodb").put_item(TableName=local.stack.table.name, Item=item)
    local.jump_to(datetime.fromisoformat(state["now"]))
