"""Checks a deployed stack against the go-live list. What cannot be seen is never passed."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from functools import cache, partial

from midp import __version__
from midp.alerts import earlier_trades_advice
from midp.aws import inspection
from midp.aws.inspection import FunctionFailed, InspectionFailed, asking
from midp.aws.messaging import Topic
from midp.aws.stack import RULES_KEY, Stack
from midp.checks import CheckResult, DoctorCheck
from midp.delivery.checking import check_routes
from midp.errors import InputError, NeedsRecovery
from midp.ingestion.losses import check_stores
from midp.ingestion.reading import provider_settings
from midp.methodology.providers import Provider
from midp.output.listing import duration_text, for_people
from midp.output.phrases import count, listed, one_line
from midp.oversight.outages import outage_findings
from midp.submissions.facts import read_account
from midp.submissions.log.progress import read_progress
from midp.submissions.log.routes import recipients_with_servers
from midp.submissions.log.stops import stop_name
from midp.submissions.service_alerts import stop_remedy

# The result, what was found, and perhaps what to do.
_Verdict = tuple[CheckResult, str] | tuple[CheckResult, str, str]
# Three ticks, since CloudWatch may not have the last one yet.
_LATELY = timedelta(minutes=15)
_LEAST_CONCURRENCY = 100
_NO_FUNCTION = "the stack does not name the function: it is local, or from an earlier release"
_ALLOW = "Run it with OperatorPolicy, on a deployed stack."


def examine(stack: Stack, now: datetime) -> list[DoctorCheck]:
    """Run every check of the stack, and return one result for each."""
    settings = stack.settings
    queued = {"ingest": settings.ingest_function, "amend": settings.amend_function}
    timed = {
        "publish_bmra": settings.publish_bmra_function,
        "submit_saa": settings.submit_saa_function,
    }
    if recipients_with_servers(settings):
        timed["deliver"] = settings.deliver_function
    functions = queued | timed
    topics = {"alerts": (stack.alerts, "AlertEmail"), "notices": (stack.notices, "NoticeEmail")}
    return [
        _run_check("version", "midp", partial(_check_version, stack)),
        *_check_stops(stack, now),
        *(check for each in settings.providers for check in _check_outages(stack, each, now)),
        *(
            _run_check("schedule", name, partial(_check_schedule, each, now))
            for name, each in timed.items()
        ),
        *(
            _run_check("trigger", name, partial(_check_trigger, each))
            for name, each in queued.items()
        ),
        *(
            _run_check("subscription", name, partial(_check_subscribers, *each))
            for name, each in topics.items()
        ),
        _run_check("concurrency", "Lambda", partial(_check_concurrency, functions)),
        _run_check("rules", RULES_KEY, partial(_check_rules, stack)),
        *(
            _run_check("settings", each, partial(_check_settings, stack, each))
            for each in settings.providers
        ),
        *_check_servers(stack, now),
        *(
            _run_check("feed", each, partial(_check_feed, stack, each, now))
            for each in settings.providers
        ),
    ]


def _run_check(name: str, subject: str, look: Callable[[], _Verdict]) -> DoctorCheck:
    """Run one check. If AWS will not answer it, the result is that it was not checked."""
    try:
        with asking():
            result, *words = look()
    except InspectionFailed as why:
        return DoctorCheck(CheckResult.NOT_CHECKED, name, subject, str(why), _ALLOW)
    return DoctorCheck(result, name, subject, *words)


def _check_version(stack: Stack) -> _Verdict:
    """Compare this command's release with the one that the publishers last recorded."""
    progress = read_progress(stack, stack.settings.providers[0])
    if not progress.revision:
        return CheckResult.NOT_CHECKED, "no publisher has run yet", "Try again in five minutes."
    if progress.release == __version__:
        return CheckResult.PASSED, f"the command and the stack are both {__version__}"
    detail = (
        f"the command is {__version__}, but the stack last ran as {progress.release or '0.1.0'}"
    )
    return (
        CheckResult.FAILED,
        detail,
        "Use one release for both. After a deployment, wait for a run.",
    )


def _named(function: str) -> str:
    """Return the function's name, or raise if the stack's outputs do not give one."""
    if not function:
        raise InspectionFailed(_NO_FUNCTION)
    return function


def _check_schedule(function: str, now: datetime) -> _Verdict:
    """Check that the function's schedule is enabled, and that it has lately run with no error."""
    states = inspection.schedule_states(_named(function))
    if not states:
        return CheckResult.FAILED, "it has no schedule", "Deploy the stack again."
    if "ENABLED" not in states:
        return CheckResult.FAILED, "its schedule is disabled", "Enable it in EventBridge Scheduler."
    runs, errors = inspection.runs_and_errors(function, now - _LATELY, now + timedelta(minutes=1))
    lately = f"in the last {duration_text(_LATELY)}"
    if not runs:
        remedy = "On a new stack, wait ten minutes. Otherwise read the FailedRuns queue."
        return CheckResult.FAILED, f"its schedule is enabled, but it has not run {lately}", remedy
    if errors:
        remedy = "Look for the error in the log group, whose name is the output Logs."
        return CheckResult.FAILED, f"{errors} of {count(runs, 'run')} failed {lately}", remedy
    return CheckResult.PASSED, f"enabled, with {count(runs, 'run')} {lately}"


def _check_trigger(function: str) -> _Verdict:
    """Check that the function's queue wakes it."""
    if "Enabled" in inspection.trigger_states(_named(function)):
        return CheckResult.PASSED, "its queue wakes it"
    return (
        CheckResult.FAILED,
        "its queue does not wake it",
        "Enable the function's trigger in Lambda.",
    )


def _check_subscribers(topic: Topic, parameter: str) -> _Verdict:
    """Check that the topic has a confirmed subscriber, and none that is unconfirmed."""
    confirmed, pending = topic.subscribers()
    if pending:
        remedy = "Confirm from SNS's email, as docs/operator/going-live.md shows."
        return CheckResult.FAILED, f"not confirmed, or unsubscribed: {listed(pending, 5)}", remedy
    if not confirmed:
        return (
            CheckResult.FAILED,
            "nobody is subscribed",
            f"Deploy with {parameter}, and confirm it.",
        )
    detail = f"{count(len(confirmed), 'subscription')} confirmed"
    if any(map(inspection.anyone_can_unsubscribe, confirmed)):
        remedy = "Subscribe again, and confirm with --authenticate-on-unsubscribe true."
        return (
            CheckResult.PASSED,
            f"{detail}, but any reader of an email can unsubscribe it",
            remedy,
        )
    return CheckResult.PASSED, detail


def _check_concurrency(functions: dict[str, str]) -> _Verdict:
    """Check that the account allows enough runs at once, and that no function is held at none."""
    names = {name: _named(each) for name, each in functions.items()}
    limit, free = inspection.account_concurrency()
    detail = f"the account allows {limit:,} runs at once, of which {free:,} are unreserved"
    if free < _LEAST_CONCURRENCY:
        return (
            CheckResult.FAILED,
            detail,
            f"Ask for {_LEAST_CONCURRENCY} or more in Service Quotas.",
        )
    if stopped := [
        name for name, each in names.items() if inspection.reserved_concurrency(each) == 0
    ]:
        detail = f"a reserved concurrency of 0 stops {listed(stopped, 5)}"
        return CheckResult.FAILED, detail, "Remove it in Lambda."
    return CheckResult.PASSED, detail


def _check_rules(stack: Stack) -> _Verdict:
    """Check that the stack's rules can be read."""
    try:
        warnings = stack.rules().warnings()
    except InputError as error:
        return CheckResult.FAILED, one_line(str(error)), "Mend the file, and `midp rules apply` it."
    return CheckResult.PASSED, "; ".join(["valid", *warnings])


def _check_settings(stack: Stack, provider: Provider) -> _Verdict:
    """Check that the provider's settings can be read, and suggest what they lack."""
    try:
        settings = provider_settings(stack, provider)
    except InputError as error:
        remedy = "Mend the file, and give it to `midp settings apply`."
        return CheckResult.FAILED, one_line(str(error)), remedy
    every, remedies = settings.feed.every, []
    detail = "valid, but a drop that never comes cannot be seen"
    if every:
        detail = f"valid, with a drop every {duration_text(every)}"
    else:
        remedies.append("Set every_minutes under [feed], as docs/operator/feed.md shows.")
    if not settings.is_contract:
        detail += "; with no contract, the meaning of each drop's columns is guessed"
        remedies.append("Write a contract with `midp settings init SAMPLE...`, and apply it.")
    return CheckResult.PASSED, detail, " ".join(remedies)


def _check_feed(stack: Stack, provider: Provider, now: datetime) -> _Verdict:
    """Check that the provider's feed has started, and is not stale."""
    account = read_account(stack, provider, now)
    through, began = account.feed.complete_through, account.feed.whole_from
    remedy = "Have the exchange send a stamped drop every 5 minutes, even with no trades."
    if through is None:
        return CheckResult.FAILED, "it has not started", remedy
    age = max(now - through, timedelta(0))
    if age > timedelta(seconds=stack.settings.stale_feed_seconds):
        return (
            CheckResult.FAILED,
            f"it is {duration_text(age)} behind, past StaleFeedSeconds",
            remedy,
        )
    detail = f"it is {duration_text(age)} behind"
    if began and (until := account.may_lack_trades_until):
        detail += f", and began at {for_people(began)}, so its figures may lack trades until "
        remedy = earlier_trades_advice(provider, began, account.owed_from)
        return CheckResult.PASSED, f"{detail}{for_people(until)}", remedy
    return CheckResult.PASSED, detail


def _check_stops(stack: Stack, now: datetime) -> Iterator[DoctorCheck]:
    """Give a line for each provider whose live submissions have stopped."""
    try:
        with asking():
            stops = {each: read_account(stack, each, now).progress.stop for each in Provider}
    except InspectionFailed as why:
        yield DoctorCheck(CheckResult.NOT_CHECKED, "service", "every provider", str(why), _ALLOW)
        return
    for provider, stop in stops.items():
        if stop and stop.acknowledged_for:
            detail = f"{stop} (reason: {stop.acknowledged_for})"
            yield DoctorCheck(CheckResult.PASSED, "service", provider, detail)
        elif stop:
            remedy = stop_remedy(stop_name(provider))
            yield DoctorCheck(CheckResult.FAILED, "service", provider, str(stop), remedy)


def _check_outages(stack: Stack, provider: Provider, now: datetime) -> Iterator[DoctorCheck]:
    """Give a line for any loss that a quick look finds, and for each open outage."""
    try:
        with asking():
            account = read_account(stack, provider, now)
            if not account.progress.loss:
                check_stores(stack, provider)
    except InspectionFailed as why:
        yield DoctorCheck(CheckResult.NOT_CHECKED, "outage", provider, str(why), _ALLOW)
        return
    except NeedsRecovery as loss:
        yield DoctorCheck(CheckResult.FAILED, "outage", provider, loss.cause, "Run `midp recover`.")
    for each in outage_findings(account):
        result = CheckResult.FAILED if each.needs_attention else CheckResult.PASSED
        remedy = " ".join(f"{when}: {command}" for when, command in each.remedies)
        yield DoctorCheck(result, "outage", provider, each.detail, remedy)


def _check_servers(stack: Stack, now: datetime) -> Iterator[DoctorCheck]:
    """Have deliver try each server, and yield a result for each login, key and server."""
    if not recipients_with_servers(stack.settings):
        detail = "none is set, so files stop at the S3 outbox"
        remedy = "To deliver them, deploy with BmraServer, SaaServer and BsccoServer."
        yield DoctorCheck(CheckResult.NOT_CHECKED, "server", "every recipient", detail, remedy)
        return
    try:
        with asking():
            answer = inspection.invoke(_named(stack.settings.deliver_function), {"doctor": True})
        checks = [DoctorCheck(CheckResult(result), *words) for result, *words in answer["checks"]]
    except FunctionFailed as failure:
        remedy = (
            "Check that FtpSecret exists, that DeliverSubnets has a way to the internet, and that "
            "the servers answer."
        )
        detail = f"deliver failed: {failure}"
        checks = [DoctorCheck(CheckResult.FAILED, "server", "every recipient", detail, remedy)]
    except InspectionFailed as why:
        seen: list[DoctorCheck] = []
        # A server must see deliver's address, but whoever may read the secret can check the rest.
        with suppress(InspectionFailed), asking():
            seen = check_routes(stack, now, with_servers_tried=False)
        yield from seen
        for name in ("server",) if seen else ("login", "keys", "server"):
            yield DoctorCheck(CheckResult.NOT_CHECKED, name, "every recipient", str(why), _ALLOW)
        return
    address = cache(partial(_address_to_admit, stack.settings.deliver_subnets))
    for each in checks:
        if each.check == "server" and each.result is CheckResult.FAILED:
            yield each._replace(remedy=f"{each.remedy} {address()}")
        else:
            yield each


def _address_to_admit(subnets: str) -> str:
    """Say which address a server sees when deliver calls it."""
    if not subnets:
        return (
            "Elexon has to admit deliver's address, but it has no fixed one. Deploy with "
            "DeliverSubnets, as docs/operator/going-live.md shows."
        )
    try:
        with asking():
            found = {each: inspection.nat_addresses(each) for each in subnets.split(",")}
    except InspectionFailed as why:
        return (
            f"Elexon has to admit the public address of {subnets}, which is the network stack's "
            f"output SourceAddress. It could not be looked up: {why}"
        )
    if lacking := [subnet for subnet, addresses in found.items() if not addresses]:
        return (
            f"No public NAT gateway serves {', '.join(lacking)}. If deliver reaches the internet "
            "from there in some other way, Elexon has to admit the address that it then has."
        )
    addresses = sorted({address for each in found.values() for address in each})
    return f"Elexon has to admit {' and '.join(addresses)}, from which deliver calls."
