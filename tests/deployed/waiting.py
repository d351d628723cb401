import time


def eventually(look, what, seconds=60):
    """The first thing that `look` finds."""
    deadline = time.monotonic() + seconds
    while not (found := look()):
        assert time.monotonic() < deadline, f"waited {seconds} s until {what}"
        time.sleep(0.3)
    return found
