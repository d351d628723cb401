"""A local stack, seen from outside: files go in, and files, notices and alerts come out."""

import io
import json
from contextlib import contextmanager
from unittest.mock import patch

from botocore.exceptions import ClientError
from moto.cloudformation.models import cloudformation_backends
from moto.core import DEFAULT_ACCOUNT_ID

from midp.aws.clients import client
from midp.aws.stack import Stack
from midp.local.account import REGION
from midp.local.stack import local_stack
from midp.local.template import load_template
from midp.methodology.periods import DAY
from midp.projection.feed import Feed, feed_key
from midp.projection.periods import read_periods
from midp.settings import Settings
from midp.submissions.log.records import read_log
from recipient import receive, receive_all
from trading import native, utc

# Many tests upload a trade hours before its time, for short.
ANY_CLOCK = "[suspect]\nclock_minutes = 100000\n"


class WatchedStack:
    def __init__(self, local, log):
        self.local, self.stack, self._log = local, local.stack, log
        self._uploads = 0
        self._subscriptions = {
            "notices": self._subscribe("notices", self.stack.notices.arn),
            "alerts": self._subscribe("alerts", self.stack.alerts.arn),
        }

    def _subscribe(self, name, topic):
        url = client("sqs").create_queue(
            QueueName=name, Attributes={"MessageRetentionPeriod": "1209600"}
        )["QueueUrl"]
        arn = client("sqs").get_queue_attributes(QueueUrl=url, AttributeNames=["QueueArn"])
        client("sns").subscribe(
            TopicArn=topic, Protocol="sqs", Endpoint=arn["Attributes"]["QueueArn"]
        )
        return url

    def drop(self, *rows, name=None, provider="APXMIDP", metadata=None, content=None):
        """Upload a file stamped with the present time. With no rows it is a heartbeat."""
        self._uploads += 1
        name = name or f"{self.local.now:%Y%m%dT%H%M%SZ}_{self._uploads}.csv"
        content = native(*rows) if content is None else content
        self.local.upload(f"drops/{provider}/{name}", content, metadata)

    def configure(self, toml, provider="APXMIDP"):
        """Give the stack a provider's settings."""
        self.stack.ledger.put(f"settings/{provider}.toml", f"format = 1\n{toml}".encode())
        return self

    def redeploy(self, **parameters):
        """Change parameters, for the functions and for the commands."""
        variables = load_template()["Globals"]["Function"]["Environment"]["Variables"]
        changed = {
            name: parameters[v["Ref"]]
            for name, v in variables.items()
            if "Ref" in v and v["Ref"] in parameters
        }
        assert len(changed) == len(parameters)
        for function in self.local.functions.values():
            function.environment.update(changed)
        (held,) = cloudformation_backends[DEFAULT_ACCOUNT_ID][REGION].stacks.values()
        held.resource_map.resolved_parameters.update(parameters)
        self.stack = Stack.of(Settings.from_environment(function.environment))
        self.local.stack = self.stack
        return self

    def unsubscribe(self, topic):
        for each in getattr(self.stack, topic).subscribers().confirmed:
            client("sns").unsubscribe(SubscriptionArn=each)

    def at(self, time):
        """Go to a time with no function running meanwhile."""
        self.local.jump_to(utc(time))
        return self

    def until(self, time):
        self.local.run_until(utc(time))
        return self

    def through(self, time):
        self.local.run_through(utc(time))

    def tick(self, time):
        self.at(time).through(time)

    def figures(self, provider="APXMIDP", around="12:00"):
        held = read_periods(
            self.stack.table, provider, utc(around) - 4 * DAY, utc(around) + 4 * DAY
        )
        return {period.start: tuple(map(str, item.figures.index)) for period, item in held.items()}

    def complete_through(self, provider="APXMIDP"):
        return Feed.of(self.stack.table.get(feed_key(provider))).complete_through

    def objects(self, prefix):
        keys = (key for key in self.stack.outbox.list(prefix) if not key.startswith("copies/"))
        return [self.stack.outbox.read(key) for key in keys]

    def received(self, recipient):
        return receive_all(self.objects(f"outbox/{recipient}/"))

    def notices(self, kind=None):
        return [
            each
            for each in map(json.loads, self.objects("notices/"))
            if kind in (None, each["kind"])
        ]

    def rejected(self):
        return list(map(json.loads, self.objects("rejected/")))

    def announced(self, topic):
        """What a subscriber has been sent since last asked."""
        url, found = self._subscriptions[topic], []
        sqs = client("sqs")
        while messages := sqs.receive_message(QueueUrl=url, MaxNumberOfMessages=10).get("Messages"):
            for message in messages:
                found.append(json.loads(message["Body"]))
                sqs.delete_message(QueueUrl=url, ReceiptHandle=message["ReceiptHandle"])
        return found

    def alerts(self, kind=None):
        """Those sent since last asked, as their JSON."""
        sent = (json.loads(each["Message"]) for each in self.announced("alerts"))
        return [each for each in sent if kind in (None, each["kind"])]

    def marked(self, provider="APXMIDP"):
        """Each file for the BMRA in turn: its period, its figures and whether it is provisional."""
        log = read_log(self.stack.table, provider, 1, 10**9)
        files = [each.item for each in log if getattr(each.item, "period", None)]
        return [
            (file.period, receive(file.content.encode()).index[file.period], file.provisional)
            for file in files
        ]

    def logged(self):
        return list(map(json.loads, self._log.getvalue().splitlines()))

    def metric(self, name):
        return sum(sum(line.get(name, [])) for line in self.logged() if "_aws" in line)

    def take_failures(self):
        failures, self.local.failures = self.local.failures, []
        return failures


@contextmanager
def watched_stack(start="00:00", **parameters):
    log = io.StringIO()
    with local_stack({"ServiceStart": "2026-11-18", **parameters}, utc(start), log) as local:
        local.direct.is_on = True
        yield WatchedStack(local, log)
        assert local.failures == []


@contextmanager
def intercepting(service, operation, action, when=""):
    """Call `action` just before each such request whose parameters mention `when`."""

    def hook(params, **_):
        if when in repr(params):
            action()

    events, name = client(service).meta.events, f"provide-client-params.{service}.{operation}"
    events.register(name, hook)
    try:
        yield
    finally:
        events.unregister(name, hook)


def failing(service, operation, when=""):
    def fail():
        raise ClientError({"Error": {"Code": "InternalError", "Message": "injected"}}, operation)

    return intercepting(service, operation, fail, when)


@contextmanager
def overtaken(service, operation, rival, when=""):
    """Run `rival` to its end just before the first such request."""
    waiting = [rival]
    with intercepting(service, operation, lambda: waiting and waiting.pop()(), when):
        yield
    assert not waiting, "the request was never made"


@contextmanager
def sent_by(midp, principal):
    """moto leaves this out of S3's events."""
    invoke = midp.local.invoke

    def with_principal(name, event):
        for record in event.get("Records", []):
            body = json.loads(record["body"])
            for each in body.get("Records", []):
                each["userIdentity"] = {"principalId": principal}
            record["body"] = json.dumps(body)
        return invoke(name, event)

    with patch.object(midp.local, "invoke", with_principal):
        yield
