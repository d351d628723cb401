"""Each function's role allows what the function does, and no more."""

import json
from collections import defaultdict
from fnmatch import fnmatchcase
from unittest.mock import patch

from botocore.client import BaseClient
from typer.testing import CliRunner

from ftp_recipient import delivering_stack, ftp_recipient
from midp.cli.app import app
from policies import RESOURCES, granted_by, needs
from trading import ROOT, native, rule_set, trade

# For a 404 rather than a 403, and to tell a repeated write from other bytes under the name.
_OUTBOX = {
    ("s3:ListBucket", "OutboxBucket", ""),
    ("s3:GetObject", "OutboxBucket", "outbox/"),
    ("s3:GetObject", "OutboxBucket", "notices/"),
}
# Needed, though no call below shows it.
UNSEEN = {
    "publish_bmra": _OUTBOX,
    "ingest": {
        *_OUTBOX,
        ("s3:ListBucket", "DropsBucket", ""),
        ("s3:ListBucket", "LedgerBucket", ""),  # for a 404 rather than a 403
        ("s3:PutObject", "LedgerBucket", "requests/"),  # withdraws a drop that is refused late
    },
    "submit_saa": {
        *_OUTBOX,
        ("s3:ListBucket", "LedgerBucket", ""),
        ("dynamodb:DescribeTable", "Table", ""),  # if it is the first to run
        ("sns:Publish", "AlertsTopic", ""),  # if its notices reach nobody
    },
    "amend": {
        *_OUTBOX,
        ("s3:ListBucket", "DropsBucket", ""),
        ("s3:PutObject", "LedgerBucket", "checkpoints/"),  # if a rebuild outlasts a run
        ("s3:GetObject", "DropsBucket", "salvaged/"),  # if drops have been lost
        # As ingest does, when a recovery has it take a drop again.
        ("s3:ListBucketVersions", "DropsBucket", ""),
        ("s3:PutObject", "OutboxBucket", "rejected/"),
        ("sqs:SendMessage", "PeriodsQueue", ""),
        ("sns:Publish", "AlertsTopic", ""),  # about invalid rules
        ("dynamodb:BatchGetItem", "Table", ""),  # when a change makes a trade suspect
        ("dynamodb:DescribeTable", "Table", ""),  # if no run has come yet
    },
    "deliver": {
        *_OUTBOX,
        ("kms:Decrypt", "*", ""),  # Secrets Manager does it, for a key of the user's own
        ("s3:PutObject", "OutboxBucket", "outbox/"),  # if the publisher could not
    },
    "api": {("dynamodb:GetItem", "Table", "")},  # what a throttled batch leaves unread
}


def grants(function):
    """(action, resource, key pattern), apart from what Lambda itself does with the role."""
    role = RESOURCES[f"{function.title().replace('_', '')}Role"]["Properties"]
    shared = [
        RESOURCES[each["Ref"]]["Properties"] for each in role["ManagedPolicyArns"] if "Ref" in each
    ]
    for policy in role.get("Policies", []) + shared:
        for each in granted_by(policy):
            polling = each.action.startswith("sqs:") and each.action != "sqs:SendMessage"
            if not polling and each.resource not in ("Logs", "FailedRuns"):
                yield each


def exercise(midp, server, folder):
    def command(*arguments):
        done = CliRunner().invoke(app, [*arguments, "--reason", "a test", "--yes", "--wait", "0"])
        assert done.exit_code == 0, done.output
        midp.local.deliver_messages()

    first = trade(start="00:00")
    midp.drop(first)
    midp.drop(trade(price="eighty"))
    midp.tick("00:20")
    midp.drop(first.but(id="T2", price="9000"), name="second.csv")
    # The publisher finds this before ingest does.
    midp.at("00:30").stack.drops.put("drops/APXMIDP/20261118T003000Z_unseen.csv", native())
    for time in ("00:50", "01:00"):
        midp.at(time).local.invoke("publish_bmra", {})
    server.rejections.append(4)
    midp.tick("2026-11-19T09:00")
    command("withdraw", "second.csv")
    (folder / "rules.toml").write_text(rule_set(thresholds="{ mwh = 60 }"))
    command("rules", "apply", str(folder / "rules.toml"))
    (folder / "settings.toml").write_text("format = 1")
    command("settings", "apply", str(folder / "settings.toml"))
    midp.tick("2026-11-19T09:05")
    midp.local.invoke("api", json.loads((ROOT / "events/api.json").read_text()))


def test_each_role_allows_what_its_function_does_and_no_more(tmp_path):
    used = defaultdict(set)
    with (
        ftp_recipient() as server,
        delivering_stack({"BMRA": server, "SAA": server}, start="00:00", Flag="OPER") as midp,
    ):
        names = {physical: logical for logical, physical in midp.local.resources.items()}
        invoke, running, call = midp.local.invoke, [], BaseClient._make_api_call

        def noting_function(name, event):
            running.append(name)
            try:
                return invoke(name, event)
            finally:
                running.pop()

        def noting_call(client, operation, parameters):
            if running:
                service = client.meta.service_model.service_name
                used[running[-1]].update(needs(service, operation, parameters, names))
            return call(client, operation, parameters)

        midp.local.invoke = noting_function
        with patch.object(BaseClient, "_make_api_call", noting_call):
            exercise(midp, server, tmp_path)

    def allows(grant, need):
        return grant[:2] == need[:2] and fnmatchcase(need[2], grant[2])

    faults = []
    for function in midp.local.functions:
        granted, needed = set(grants(function)), used[function] | UNSEEN.get(function, set())
        faults += [(function, "lacks", n) for n in needed if not any(allows(g, n) for g in granted)]
        faults += [(function, "spare", g) for g in granted if not any(allows(g, n) for n in needed)]
    assert not faults, "\n".join(map(str, sorted(faults)))
