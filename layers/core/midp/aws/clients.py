"""boto3 clients, made when first needed and kept while the function stays warm."""

from functools import cache
from threading import Lock
from typing import Any, Literal

import boto3
from botocore.config import Config
from botocore.exceptions import ClientError

Service = Literal["cloudformation", "dynamodb", "s3", "secretsmanager", "sns", "sqs"]

# Short timeouts, so that a call that hangs is tried again well inside the function's own.
_CONFIG = Config(
    connect_timeout=5, read_timeout=15, retries={"mode": "standard", "max_attempts": 4}
)
# Threads may share a client, but not the session that makes them.
_MAKING_A_CLIENT = Lock()


class Conflict(Exception):
    """A conditional write lost to another writer. Read again, and decide again."""


@cache
def client(service: Service) -> Any:
    with _MAKING_A_CLIENT:
        return boto3.client(service, config=_CONFIG)


def error_code(error: ClientError) -> str:
    return error.response.get("Error", {}).get("Code", "")
