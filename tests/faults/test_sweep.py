import pytest

from faults.rig import rigged
from faults.scenarios import SCENARIOS
from faults.sweep import Sweep


@pytest.mark.parametrize("scenario", SCENARIOS, ids=lambda each: f"{each.function}-{each.__name__}")
def test_a_fault_at_any_call_leaves_the_outcome_as_it_would_have_been(scenario, record_property):
    with rigged(**scenario.parameters) as rig:
        sweep = Sweep(rig, scenario)
        assert scenario.shows(sweep.expected), "the scenario no longer does what it is for"
        sweep.run()
    record_property("swept", (scenario.function, sweep.tally()))
