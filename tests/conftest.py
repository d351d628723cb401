import os
from unittest.mock import patch

import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("recipient", "watched_stack")

os.environ.update(
    AWS_ACCESS_KEY_ID="testing", AWS_SECRET_ACCESS_KEY="testing", AWS_EC2_METADATA_DISABLED="true"
)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def _no_pause_for_a_drop():
    """While a test's publisher waits, nothing else runs."""
    with patch("midp.submissions.outbox.sleep", lambda seconds: None):
        yield
