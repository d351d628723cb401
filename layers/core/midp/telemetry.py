"""The logs and metrics of a run that submits."""

from datetime import timedelta

from aws_lambda_powertools import Logger, Metrics
from aws_lambda_powertools.metrics import MetricUnit

from midp.submissions.outbox import Run
from midp.submissions.records import File


def report_run(run: Run, logger: Logger, metrics: Metrics) -> dict[str, int]:
    """Then raises if anything failed, so that Lambda counts the error and tries again."""
    counts = dict.fromkeys(("FilesSent", "FilesLate", "FilesProvisional", "NoticesSent"), 0)
    for entry in run.sent:
        item = entry.item
        context = {"provider": entry.provider, "key": entry.location}
        if isinstance(item, File):
            late = entry.margin is not None and entry.margin <= timedelta(0)
            details = item.model_dump(mode="json", exclude={"content", "name"})
            logger.info("File sent", extra=context | details | {"late": late})
            counts["FilesSent"] += 1
            counts["FilesLate"] += late
            counts["FilesProvisional"] += item.provisional
        else:
            logger.warning("Notice sent", extra=context | {"kind": item.kind, "cause": item.cause})
            counts["NoticesSent"] += 1
    for name, value in counts.items():
        metrics.add_metric(name, MetricUnit.Count, value)
    for failure in run.failures:
        logger.error("Submission failed", exc_info=failure)
    if run.failures:
        raise ExceptionGroup("not everything owed was sent", run.failures)
    return counts
