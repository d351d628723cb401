"""Races in real threads, which take turns at each call so that any race can be run again."""

import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import redirect_stdout
from ftplib import FTP
from itertools import count
from random import Random
from unittest.mock import patch

_PATIENCE = 120  # seconds, after which a race is taken to be deadlocked
_FTP_COMMANDS = ("STOR", "SIZE", "RNFR", "RNTO", "NLST", "RETR", "DELE")


def race(rig, runners, choose):
    """Run each in a thread. At each AWS call or FTP command, `choose` picks who goes next.

    Returns who took each turn, by place among the runners.
    """
    paused = threading.Semaphore(0)
    gates = [threading.Semaphore(0) for _ in runners]
    running, taken = list(range(len(runners))), []

    def give_way():
        gate = gates[taken[-1]]  # only the runner whose turn it is can have got here
        paused.release()
        assert gate.acquire(timeout=_PATIENCE)

    def carry(call):
        if "VersionId" not in call.params:  # which reads the same at any time, in many threads
            give_way()
        return call.make()

    def put_command(ftp, line, put=FTP.putcmd):
        if line.startswith(_FTP_COMMANDS):
            give_way()
        put(ftp, line)

    def run(place):
        assert gates[place].acquire(timeout=_PATIENCE)
        try:
            runners[place]()
        finally:
            running.remove(place)
            paused.release()

    # An invocation patches these and puts them back, which must not strip them from its rivals.
    environment = {k: v for f in rig.local.functions.values() for k, v in f.environment.items()}
    with (
        patch.dict(os.environ, environment),
        redirect_stdout(sys.stdout),
        rig.wire.carrying(carry),
        patch.object(FTP, "putcmd", put_command),
        ThreadPoolExecutor(len(runners)) as pool,
    ):
        results = [pool.submit(run, place) for place in list(running)]
        while running:
            taken.append(choose(running))
            gates[taken[-1]].release()
            assert paused.acquire(timeout=_PATIENCE)
    for result in results:
        result.result()
    assert rig.midp.take_failures() == []
    return taken


def in_step():
    """Everyone makes a first call, then a second, and so on: the most conflicts there can be."""
    last = -1

    def choose(running):
        nonlocal last
        last = next((each for each in running if each > last), running[0])
        return last

    return choose


def at_random(seed):
    """In bursts, since a change of runner at every call would seldom let one get far ahead."""
    random, last = Random(seed), None

    def choose(running):
        nonlocal last
        if last not in running or random.random() < 0.4:
            last = random.choice(running)
        return last

    return choose


def overtaken_after(turns):
    """The first runner stalls after so many turns, until all the others have finished."""
    taken = count()

    def choose(running):
        others = [each for each in running if each]
        return running[0] if next(taken) < turns or not others else others[0]

    return choose


def every_overtaking(rig, make_runners):
    """Yields after each race in which the first runner stalled before another of its calls."""
    start = rig.moment()
    for turns in count(1):
        rig.return_to(start)
        if race(rig, make_runners(), overtaken_after(turns))[-1] != 0:
            return  # it finished before the others began
        yield turns
