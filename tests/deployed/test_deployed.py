"""The zipped functions on ministack, under their own IAM roles and the real clock."""

from datetime import UTC, datetime, time

import boto3
import pytest

from midp.aws.deployed import connect
from midp.methodology.business_days import Calendar
from midp.methodology.periods import DAY, uk_instant

pytestmark = pytest.mark.deployed

NAME = "midp"


def last_day_reported():
    day = datetime.now(UTC).date()
    while uk_instant(Calendar().next_business_day(day), time(9)) > datetime.now(UTC):
        day -= DAY
    return day


@pytest.fixture(scope="module")
def day():
    return last_day_reported()


@pytest.fixture(scope="module")
def stack(sam, build, ministack, day):
    boto3.client("s3").create_bucket(
        Bucket="artefacts", CreateBucketConfiguration={"LocationConstraint": "eu-west-2"}
    )
    parameters = {"ServiceStart": day, "SavedQueries": "false"}
    sam(
        "deploy",
        *("--template-file", build / "template.yaml", "--stack-name", NAME),
        *("--s3-bucket", "artefacts", "--capabilities", "CAPABILITY_IAM"),
        "--parameter-overrides",
        *(f"{name}={value}" for name, value in parameters.items()),
    )
    with connect(NAME, None, None) as connection:
        yield connection.stack
