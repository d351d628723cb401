import pytest

from ftp_recipient import delivering_stack, ftp_recipient


@pytest.fixture
def bmra():
    with ftp_recipient() as server:
        yield server


@pytest.fixture
def midp(bmra):
    """A stack that delivers to the BMRA, at the midnight that begins 18 November 2026."""
    with delivering_stack({"BMRA": bmra}) as stack:
        yield stack
