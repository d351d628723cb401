"""Each command of the manual works under the policy that the deployment page names for it."""

import io
import re
import shlex
from collections import defaultdict
from pathlib import Path
from unittest.mock import ANY, patch

import pytest
import typer
from botocore.client import BaseClient

from command_line import run_midp
from ftp_recipient import delivering_stack, ftp_recipient
from losing import lose_bucket, lose_table
from manual import PAGES, blocks
from midp.aws.stack import Stack
from midp.cli.app import app
from midp.local.template import load_template
from policies import RESOURCES, Permission, granted_by, needs
from trading import ROOT, native, rule_set, trade

ANALYST = set(granted_by(RESOURCES["AnalystPolicy"]["Properties"]))
OPERATOR = ANALYST | set(granted_by(RESOURCES["OperatorPolicy"]["Properties"]))
DAY, SURE = "2026-11-18", "--reason test --yes"
# In an order in which each has something to do. Add a line for each new command.
COMMANDS = [
    "status",
    f"show {DAY}",
    f"explain {DAY} 1",
    f"report {DAY}",
    "reconcile --stack midp published.csv",
    f"review --stack midp --from {DAY} --to {DAY}",
    f"verify {DAY}",
    "rules show",
    "rules check rules.toml --stack midp",
    "settings show",
    "settings check settings.toml --stack midp",
    "doctor",
    "resend",
    "upload more.csv",
    f"acknowledge dear {SURE}",
    f"acknowledge 2026-11-17 {SURE}",
    f"reverse T1 --date {DAY} {SURE}",
    f"withdraw more.csv {SURE}",
    f"rules apply rules.toml {SURE}",
    f"settings apply settings.toml {SURE}",
    f"verify --repair {DAY} {SURE}",
    f"outage begin --pause --until 12:00 {SURE}",
    "recover --yes",
    "outage end --yes",
]
# For the doctor, from the services that a local stack lacks.
ANSWERS = {
    "ListSchedules": {"Schedules": [{"State": "ENABLED", "Target": {"Arn": ":DeliverFunction"}}]},
    "GetMetricStatistics": {"Datapoints": []},
    "ListEventSourceMappings": {"EventSourceMappings": []},
    "GetAccountSettings": {
        "AccountLimit": {"ConcurrentExecutions": 1000, "UnreservedConcurrentExecutions": 1000}
    },
    "GetFunction": {},
    "Invoke": {"Payload": io.BytesIO(b'{"errorMessage": "no"}'), "FunctionError": "Unhandled"},
    "DescribeRouteTables": {
        "RouteTables": [{"Routes": [{"NatGatewayId": "nat-1", "State": "active"}]}]
    },
    "DescribeNatGateways": {"NatGateways": []},
}
FUNCTIONS = {
    f"{each}_function": f"{each.title().replace('_', '')}Function"
    for each in ("ingest", "amend", "publish_bmra", "submit_saa", "deliver")
}


def listed_under(policy):
    page = (ROOT / "docs/operator/deployment.md").read_text()
    (row,) = re.findall(rf"^\| `{policy}` \|(.*)", page, re.M)
    return set(re.findall(r"`([a-z][a-z -]+)`", row))


def lacking(needed, granted):
    return {need for need in needed if not any(each.allows(need) for each in granted)}


def stack_commands(group, prefix=""):
    for name in group.commands:
        _, command, _ = group.resolve_command(typer.Context(group), [name])
        if hasattr(command, "commands"):
            yield from stack_commands(command, f"{prefix}{name} ")
        elif any("--stack" in each.opts for each in command.params):
            yield prefix + name


def test_the_page_names_a_policy_for_every_command_that_reaches_a_stack():
    listed = listed_under("AnalystPolicy") | listed_under("OperatorPolicy")
    commands = set(stack_commands(typer.main.get_command(app)))
    assert commands - listed == {"xsec store"}  # which the page says that neither allows


@pytest.fixture
def midp(tmp_path, monkeypatch):
    """A stack with a held day, a suspect trade and a rejected file."""
    monkeypatch.chdir(tmp_path)
    Path("more.csv").write_bytes(native(trade("T9", "00:00", price="81")))
    Path("rules.toml").write_text(rule_set(thresholds="{ mwh = 60 }"))
    Path("settings.toml").write_text("format = 1")
    Path("published.csv").write_text(
        f"settlementDate,settlementPeriod,dataProvider,price,volume\n{DAY},1,APXMIDP,80,50\n"
    )
    with (
        ftp_recipient() as bmra,
        delivering_stack({"BMRA": bmra}, ServiceStart="2026-11-17") as stack,
    ):
        bmra.rejections.append(4)
        stack.drop(trade("T1", "00:00"), trade("dear", "00:00", price="9000"))
        stack.tick("00:20")
        yield stack


@pytest.mark.long
def test_each_command_makes_only_the_calls_that_its_policy_allows(midp, capsys, monkeypatch):
    names = {physical: logical for logical, physical in midp.local.resources.items()}
    names |= {each: each for each in FUNCTIONS.values()}
    used, typed, call, stack_of = defaultdict(set), [], BaseClient._make_api_call, Stack.of

    def noting_call(client, operation, parameters):
        if typed:
            service = client.meta.service_model.service_name
            used[typed[0]].update(needs(service, operation, parameters, names))
        return ANSWERS[operation] if operation in ANSWERS else call(client, operation, parameters)

    def let_the_stack_work(seconds=0):
        line = typed.pop()
        for _ in range(2):  # one request may make others
            midp.local.deliver_messages()
        typed.append(line)

    deployed = FUNCTIONS | {"deliver_subnets": "subnet-1"}
    monkeypatch.setattr(Stack, "of", lambda found: stack_of(found.model_copy(update=deployed)))
    monkeypatch.setattr("midp.cli.corrections.confirmation.sleep", let_the_stack_work)
    with patch.object(BaseClient, "_make_api_call", noting_call):
        for line in COMMANDS:
            if "--repair" in line:
                midp.stack.ledger.put(*spoilt_ledger(midp))
            if line.startswith("recover"):
                lose_table(midp.stack)
                lose_bucket(midp.stack.drops)
            typed.append(line)
            status = ANY if line.split()[0] in ("status", "doctor", "reconcile") else 0
            assert "error:" not in run_midp(capsys, shlex.split(line), status).err
            typed.clear()

    analysts, operators = listed_under("AnalystPolicy"), listed_under("OperatorPolicy")
    tried = set()
    for line in COMMANDS:
        name = max((each for each in analysts | operators if line.startswith(each)), key=len)
        tried.add(name)
        assert lacking(used[line], OPERATOR if name in operators else ANALYST) == set(), line
        # So each did some real work, and no analyst can do an operator's.
        assert len(used[line]) > 1, line
        assert name in analysts or lacking(used[line], ANALYST), line
    assert tried == analysts | operators
    assert ANSWERS.keys() <= {each.action.split(":")[1] for each in used["doctor"]} | {"Invoke"}


def spoilt_ledger(midp):
    """Give the key and the first version of the day's ledger, which a repair must replace."""
    key = f"ledger/provider=APXMIDP/day={DAY}/trades.parquet"
    *_, (first, _) = midp.stack.ledger.versions(key)
    return key, midp.stack.ledger.read(key, first)


def aws_command_needs(service, operation, rest):
    """Yield what AWS's guides say that a command of its CLI needs."""
    output = re.search(r"\$\(output (\w+)\)|<(\w+)>", rest)
    name = output and (output[1] or output[2])
    assert not name or name in load_template()["Outputs"]
    resource = name.removesuffix("Arn") if name else "StackId"
    if operation == "sync":
        yield Permission("s3:ListBucket", resource)
        yield Permission("s3:GetObject", resource, "ledger/any")
        return
    actions = {"tail": "FilterLogEvents", "invoke": "InvokeFunction"}
    action = actions.get(operation, operation.title().replace("-", ""))
    yield Permission(f"{service}:{action}", resource)
    if action == "StartMessageMoveTask":
        for each in ("ReceiveMessage", "DeleteMessage", "GetQueueAttributes"):
            yield Permission(f"sqs:{each}", resource)
        yield Permission("sqs:SendMessage", resource.replace("DeadLetters", "Queue"))


def test_each_aws_command_is_allowed_to_the_reader_of_its_page():
    checked = 0
    # Whoever sets a stack up has an administrator's rights.
    for page in (each for each in PAGES if each.name != "going-live.md"):
        granted = ANALYST if page.parent.name == "analyst" else OPERATOR
        for command in re.findall(r"\baws (\w+) ([\w-]+)(.*)", "".join(blocks(page, "sh"))):
            if command[1] == "create-table":  # which its page gives to an administrator
                continue
            assert lacking(aws_command_needs(*command), granted) == set(), (page.name, command)
            checked += 1
    assert checked > 6


def test_an_analyst_reads_raw_trades_but_changes_nothing_and_has_no_secret():
    raw = [
        Permission("s3:GetObjectVersion", "DropsBucket", "drops/N2EXMIDP/trades.csv"),
        Permission("s3:GetObject", "LedgerBucket", "ledger/provider=APXMIDP/trades.parquet"),
    ]
    assert lacking(raw, ANALYST) == set()
    reading = re.compile(
        r"execute-api:Invoke|(?!logs|secretsmanager)\w+:(Get|BatchGet|List|Describe|Query)"
    )
    assert [each for each in ANALYST if not reading.match(each.action)] == []
