from functools import partial

import pytest

from deliveries import files
from faults.harness.outcome import Recoveries, outcome_at_rest
from faults.harness.scenarios import ACCEPTED, FIRST
from faults.harness.turns import at_random, every_overtaking, in_step, race
from trading import utc

pytestmark = pytest.mark.long

DELIVERING = True


def test_two_runs_of_deliver_put_each_file_in_the_inbox_once(rig):
    rig.drop(FIRST)
    rig.wake("publish_bmra")
    runners = [partial(rig.wake, "deliver")] * 2
    start, recoveries = rig.moment(), Recoveries(rig)
    outcomes = [recoveries.run()[0] for _ in every_overtaking(rig, lambda: runners)]
    assert len(outcomes) > 15
    for order in [in_step(), *map(at_random, range(8))]:
        rig.return_to(start)
        race(rig, runners, order)
        outcomes.append(recoveries.run()[0])
    for outcome in outcomes:
        assert (outcome.answers, outcome.alerts) == ([ACCEPTED], set())


def test_two_runs_of_deliver_put_each_providers_file_in_its_inbox_once(rig, request):
    providers = ("APXMIDP", "N2EXMIDP")
    request.addfinalizer(partial(rig.midp.redeploy, Providers="APXMIDP"))
    rig.midp.redeploy(Providers=",".join(providers))
    for provider in providers:
        rig.drop(FIRST, provider=provider)
    rig.wake("publish_bmra")
    start = rig.moment()
    for order in [in_step(), *map(at_random, range(3))]:
        rig.return_to(start)
        race(rig, [partial(rig.wake, "deliver")] * 2, order)
        assert [len(files(rig.midp, each)) for each in providers] == [1, 1]
        assert len(rig.server.arrived) == 2


def test_deliver_may_overtake_the_publisher_at_any_call(rig):
    rig.drop(FIRST)
    runners = [partial(rig.wake, "publish_bmra"), partial(rig.wake, "deliver")]
    outcomes = [Recoveries(rig).run()[0] for _ in every_overtaking(rig, lambda: runners)]
    assert len(outcomes) > 5
    for outcome in outcomes:
        assert (outcome.answers, outcome.alerts, outcome.delays) == ([ACCEPTED], set(), [])


def test_a_period_delivered_late_has_its_notice_though_deliver_comes_back_first(rig):
    rig.drop(FIRST)
    rig.wake("publish_bmra")
    rig.at("00:35").wake("deliver")
    rig.settle()
    assert ("bmra", "APXMIDP", utc("00:00")) in outcome_at_rest(rig).delays
