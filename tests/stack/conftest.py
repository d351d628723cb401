import pytest

from watched_stack import watched_stack


@pytest.fixture
def midp():
    """An empty stack for APXMIDP, at the midnight that begins its first day, 18 November 2026."""
    with watched_stack() as stack:
        yield stack
