"""Generated evenings on which the market leaps about, with some trades mistyped on purpose."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import timedelta
from random import Random

import reference
from trading import Trade, utc

MINUTE = timedelta(minutes=1)
FIRST_START, PERIODS = utc("15:00"), 12


@dataclass(frozen=True)
class Shape:
    """What the whole market does: it goes to an extreme, stays a while, and comes back."""

    extreme: Callable[[float], float]  # what a calm price has become by then
    minutes_there_and_back: int = 45
    trades_a_contract: int = 200
    usual_mw: float = 2


SHAPES = {
    "calm": Shape(lambda price: price),
    "spike": Shape(lambda price: 6 * price),
    "leap": Shape(lambda price: 12 * price, minutes_there_and_back=20),
    "crash through zero": Shape(lambda price: 2 * price - 270, minutes_there_and_back=30),
    "thin evening": Shape(lambda price: 6 * price, trades_a_contract=10, usual_mw=12),
}


def moved(trades, shape, begins, stays=30):
    """The same trades, had the market begun this move at that time."""

    def price_of(trade):
        minutes, ramp = (trade.at - begins) / MINUTE, shape.minutes_there_and_back
        share = max(min(minutes / ramp, 1, 2 - (minutes - stays) / ramp), 0)
        calm = float(trade.price)
        return f"{calm + share * (shape.extreme(calm) - calm):.2f}"

    return [each.but(price=price_of(each)) for each in trades]


def calm_evening(shape, random):
    """Each contract's price wanders. Orders scatter with heavy tails, and may fill in parts."""
    trades = []
    for hours, share in ((0.5, 1), (2, 0.2), (4, 0.1)):
        for place in range(int(PERIODS / 2 / hours)):
            start = FIRST_START + timedelta(hours=place * hours)
            end, price = start + timedelta(hours=hours), random.gauss(85, 10)
            orders = round(shape.trades_a_contract * share * random.uniform(0.4, 0.9))
            leads = sorted(min(random.lognormvariate(3.8, 0.8), 400) for _ in range(orders))
            for lead in reversed(leads):
                price += random.gauss(0, 12 / math.sqrt(orders))
                at = start - timedelta(seconds=round((15 + lead) * 60))
                paid = price + random.gauss(0, 9 if random.random() < 0.05 else 2.5)
                for _ in range(random.choice([1, 1, 1, 2, 3])):
                    mw = min(random.lognormvariate(math.log(shape.usual_mw), 1), 100) + 0.1
                    trades.append(
                        Trade(f"H{len(trades)}", at, start, end, f"{paid:.2f}", f"{mw:.1f}")
                    )
    return trades


def slips_among(trades, times, random):
    """A copy of the half-hour trade made next after each time, at ten times its price.

    Each is large enough to move its period's price by £5, and is in a period of its own.
    """
    figures, slips = reference.figures(trades), {}
    halves = sorted((e for e in trades if e.end - e.start == 30 * MINUTE), key=lambda e: e.at)
    for time in times:
        for copied in (each for each in halves if each.at >= time):
            price, volume = float(copied.price), float(figures[copied.start][1])
            is_counted = copied.start - copied.at < timedelta(hours=4) and volume
            if is_counted and abs(price) >= 20 and copied.start not in slips:
                mw = max(5 * 2 * volume / abs(9 * price), random.uniform(1, 10))
                slips[copied.start] = copied.but(
                    id=f"SLIP{len(slips)}",
                    at=copied.at + timedelta(seconds=7),
                    price=f"{10 * price:.2f}",
                    mw=f"{mw:.1f}",
                )
                break
    return list(slips.values())


def with_move_and_slips(calm, shape, begins, random, stays=30):
    """The honest trades, and slips on the way out, at the extreme, on the way back and after."""
    honest, ramp = moved(calm, shape, begins, stays), shape.minutes_there_and_back
    spans = [(0, ramp), (ramp, stays), (ramp + stays, ramp), (2 * ramp + stays, 15)]
    times = [begins + random.uniform(first, first + length) * MINUTE for first, length in spans]
    return honest, slips_among(honest, times, random)


def volatile_evening(name, seed):
    shape, random = SHAPES[name], Random(f"{name} {seed}")
    begins = FIRST_START + random.uniform(0, 90) * MINUTE
    return with_move_and_slips(calm_evening(shape, random), shape, begins, random)


def with_a_mistake(trades, random):
    """The same trades, but with some wrong in one way: one, a few, a run, a drop or a contract."""
    trades = sorted(trades, key=lambda each: each.at)
    first = random.choice(trades)
    own = [each for each in trades if (each.start, each.end) == (first.start, first.end)]
    wrong = random.choice(
        [
            [first],
            [first],
            random.sample(own, min(len(own), random.randint(2, 30))),
            own[own.index(first) :][: random.randint(2, 40)],
            [each for each in trades if each.at.timestamp() // 300 == first.at.timestamp() // 300],
            own,
        ]
    )
    factor = random.choice([10, 10, 100, -1, 0.1, 0.01, 2])
    gap = random.choice([-1, 1]) * 20 * 30 ** random.random()
    heavier = random.choice([1, 1, 40 ** random.random()])
    price_of, times = random.choice(
        [
            (lambda price: price * factor, heavier),
            (lambda price: price + gap, heavier),
            (lambda price: price, random.choice([10, 30, 100, 1000])),
        ]
    )
    mistyped = {
        each.id: each.but(
            id=f"BAD{each.id}",
            price=f"{price_of(float(each.price)):.2f}",
            mw=f"{min(float(each.mw) * times, 9e4):.1f}",
        )
        for each in wrong
    }
    return [mistyped.get(each.id, each) for each in trades]


def mixed_evening(seed, calm=None):
    """An evening of any shape, depth and level of prices, perhaps unfinished, with mistakes."""
    random = Random(seed)
    shape = replace(
        random.choice(list(SHAPES.values())), trades_a_contract=random.choice([10, 40, 200])
    )
    trades = calm or calm_evening(shape, random)
    times = sorted(each.at for each in trades)
    trades = moved(trades, shape, random.choice(times))
    dearer, scatter = random.choice([(1, 0), (1, 0), (6, 0), (6, 0), (1, 30), (1, 155)])
    until = random.choice([times[-1], random.choice(times[len(times) // 4 :])])
    trades = [
        each.but(price=f"{dearer * float(each.price) + random.uniform(-scatter, scatter):.2f}")
        for each in trades
        if each.at <= until
    ]
    for _ in range(random.randint(0, 3)):
        trades = with_a_mistake(trades, random)
    return trades
