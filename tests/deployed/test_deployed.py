"""The zipped functions on ministack, under their own IAM roles and the real clock."""

import json
import os
from datetime import UTC, datetime, time
from http.client import HTTPConnection
from urllib.parse import urlsplit

import boto3
import pytest
from botocore.exceptions import ClientError

from deployed.waiting import eventually
from ftp_recipient import ftp_recipient, secret_for
from midp.aws.deployed import connect
from midp.methodology.business_days import Calendar
from midp.methodology.periods import DAY, SettlementPeriod, uk_instant
from midp.projection.periods import read_periods
from recipient import receive_all
from trading import native, trade

pytestmark = pytest.mark.deployed

NAME = "midp"


@pytest.fixture(scope="module")
def period():
    """In the latest day whose report is already owed."""
    day = datetime.now(UTC).date()
    while uk_instant(Calendar().next_business_day(day), time(9)) > datetime.now(UTC):
        day -= DAY
    return SettlementPeriod.of(day, 19)


@pytest.fixture(scope="module")
def saa():
    with ftp_recipient(tls=True) as server:
        yield server


@pytest.fixture(scope="module")
def stack(sam, build, ministack, period, saa):
    region = {"LocationConstraint": os.environ["AWS_DEFAULT_REGION"]}
    boto3.client("s3").create_bucket(Bucket="artefacts", CreateBucketConfiguration=region)
    secret = boto3.client("secretsmanager").create_secret(
        Name="ftp", SecretString=secret_for(SAA=saa)
    )
    parameters = {
        "ServiceStart": period.day,
        "SaaServer": saa.url,
        "FtpSecret": secret["ARN"],
        "AlertEmail": "operators@example.com",
        "ApiAccess": "public",
        "SavedQueries": "false",  # ministack has no AWS::Athena::NamedQuery
    }
    sam(
        "deploy",
        *("--template-file", build / "template.yaml", "--stack-name", NAME),
        *("--s3-bucket", "artefacts", "--capabilities", "CAPABILITY_IAM"),
        "--parameter-overrides",
        *(f"{name}={value}" for name, value in parameters.items()),
    )
    with connect(NAME, None, None) as connection:
        yield connection.stack


def resource(name):
    found = boto3.client("cloudformation").describe_stack_resource(
        StackName=NAME, LogicalResourceId=name
    )
    return found["StackResourceDetail"]["PhysicalResourceId"]


def output(name):
    (described,) = boto3.client("cloudformation").describe_stacks(StackName=NAME)["Stacks"]
    return next(each["OutputValue"] for each in described["Outputs"] if each["OutputKey"] == name)


def tick(function):
    """Its own schedule may be five minutes off. If that fires as well, nothing changes."""
    answer = boto3.client("lambda").invoke(FunctionName=resource(function), Payload=b"{}")
    assert "FunctionError" not in answer, answer["Payload"].read()


def objects(stack, prefix):
    return [stack.outbox.read(key) for key in stack.outbox.list(prefix)]


def last_told(files, period):
    told = [file.index for file in files if file.day == period.day and period.number in file.index]
    return told[-1][period.number] if told else None


def served(period):
    api, start = urlsplit(output("ApiUrl")), f"{period.start:%Y-%m-%dT%H:%MZ}"
    connection = HTTPConnection(urlsplit(os.environ["AWS_ENDPOINT_URL"]).netloc)
    path = f"{api.path}/datasets/MID/stream?from={start}&to={start}"
    connection.request("GET", path, headers={"Host": api.netloc})
    return [(row["price"], row["volume"]) for row in json.load(connection.getresponse())]


def test_a_file_becomes_figures_submissions_and_then_a_correction(stack, period, saa):
    def held():
        items = read_periods(stack.table, "APXMIDP", period.start, period.end)
        return tuple(map(str, items[period].figures.index))

    def everyone_has(figure):
        eventually(lambda: last_told(saa.accepted, period) == figure, f"the SAA has {figure}")
        for folder in ("outbox/bmra/", "outbox/bscco/"):
            eventually(
                lambda folder=folder: (
                    last_told(receive_all(objects(stack, folder)), period) == figure
                ),
                f"{folder} has {figure}",
            )

    cheap = trade("T1", period.start.isoformat(), price="80")
    dear = cheap.but(id="T2", price="90.50")
    stack.drops.put("drops/APXMIDP/café trades+1.csv", native(cheap, dear))
    eventually(lambda: held() == ("85.25", "100.000"), "ingest writes the figures")

    tick("PublishBmraFunction")
    tick("SubmitSaaFunction")
    everyone_has(("85.25", "100.000"))
    assert len(saa.accepted[0].index) in (46, 48, 50)
    assert served(period) == [(85.25, 100)]

    # From here on, only S3's and SQS's own triggers wake the functions.
    stack.drops.put("drops/APXMIDP/reversals.csv", native(dear.reversed()))
    everyone_has(("80.00", "50.000"))
    (notice,) = eventually(
        lambda: [each for each in objects(stack, "notices/") if b"reversed" in each], "a notice"
    )
    assert json.loads(notice)["periods"] == [
        {
            "settlementDate": str(period.day),
            "settlementPeriod": 19,
            "before": {"price": "85.25", "volume": "100.000"},
            "after": {"price": "80.00", "volume": "50.000"},
        }
    ]
    assert objects(stack, "responses/")
    assert set(saa.codes) == {100}


def test_a_bad_file_is_refused_with_a_report(stack):
    stack.drops.put("drops/APXMIDP/bad.csv", native(trade(price="eighty")))
    (report,) = eventually(lambda: objects(stack, "rejected/"), "the refusal is reported")
    assert json.loads(report)["problems"][0]["value"] == "eighty"


@pytest.mark.parametrize("function", ["PublishBmra", "SubmitSaa", "Deliver"])
def test_a_function_with_deadlines_is_scheduled_every_five_minutes(stack, function):
    scheduler = boto3.client("scheduler")
    schedules = [
        scheduler.get_schedule(Name=each["Name"])
        for each in scheduler.list_schedules()["Schedules"]
    ]
    name = resource(f"{function}Function")
    assert [
        each["ScheduleExpression"] for each in schedules if each["Target"]["Arn"].endswith(name)
    ] == ["cron(0/5 * * * ? *)"]


def test_a_provider_can_upload_under_its_own_prefix_and_nowhere_else(stack):
    iam = boto3.client("iam")
    iam.create_user(UserName="exchange")
    iam.attach_user_policy(UserName="exchange", PolicyArn=output("EpexUploadPolicy"))
    key = iam.create_access_key(UserName="exchange")["AccessKey"]
    s3 = boto3.client(
        "s3", aws_access_key_id=key["AccessKeyId"], aws_secret_access_key=key["SecretAccessKey"]
    )
    s3.put_object(Bucket=stack.drops.name, Key="drops/APXMIDP/heartbeat.csv", Body=native())
    for bucket, name in ((stack.drops, "drops/N2EXMIDP/a.csv"), (stack.ledger, "rules.toml")):
        with pytest.raises(ClientError, match="AccessDenied"):
            s3.put_object(Bucket=bucket.name, Key=name, Body=b"")


def test_ministack_holds_a_function_to_its_role(stack):
    """Were it not so, the tests above would show nothing about permissions."""
    iam, role = boto3.client("iam"), resource("ApiRole")
    policy = iam.get_role_policy(RoleName=role, PolicyName="own")["PolicyDocument"]
    iam.delete_role_policy(RoleName=role, PolicyName="own")
    try:
        with pytest.raises(TypeError):
            served(SettlementPeriod.containing(datetime.now(UTC)))
    finally:
        iam.put_role_policy(RoleName=role, PolicyName="own", PolicyDocument=json.dumps(policy))
