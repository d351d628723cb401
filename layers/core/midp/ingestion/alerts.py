"""Tells the operators why a drop was not taken."""

import hashlib
import json
import re
from dataclasses import asdict
from datetime import datetime

from midp.aws.events import Upload
from midp.aws.stack import RULES_KEY, Stack
from midp.ingestion.drops import PREFIX
from midp.methodology.rules import InvalidRules
from midp.phrases import utc_text
from midp.trades.provider_settings import InvalidSettings
from midp.trades.refusal import Refusal

FORMAT = 1


def report_refusal(stack: Stack, upload: Upload, refusal: Refusal, now: datetime) -> str:
    """Returns where the report is."""
    report = {
        "format": FORMAT,
        "file": upload.key,
        "version": upload.version,
        "refusedAt": utc_text(now),
        "problemCount": refusal.total,
        "problems": [asdict(problem) for problem in refusal.problems],
    }
    document, key = json.dumps(report, indent=2) + "\n", _report_key(upload)
    stack.outbox.put_once(key, document.encode())
    location = stack.outbox.uri(key)
    stack.alerts.publish(f"midp refused {upload.key}", str(refusal), document, location)
    return location


def report_invalid(stack: Stack, error: InvalidRules | InvalidSettings) -> None:
    what, key = (
        ("rules", RULES_KEY) if isinstance(error, InvalidRules) else ("settings", "settings/")
    )
    document = json.dumps({"format": FORMAT, "error": str(error)})
    subject = f"midp cannot take drops: the {what} are invalid"
    stack.alerts.publish(subject, str(error), document, stack.ledger.uri(key))


def _report_key(upload: Upload) -> str:
    """The same for every delivery of one upload, and safe as a file name."""
    readable = re.sub(r"[^A-Za-z0-9_.-]", "_", upload.key.removeprefix(PREFIX))[:120]
    digest = hashlib.sha256(f"{upload.key} {upload.version}".encode()).hexdigest()[:12]
    return f"rejected/{readable}-{digest}.json"
