"""What the peers share of the worst-of autocallable: all but the steps."""

import math
import time
from collections.abc import Callable

import numpy as np

from .numba_random import sobol_normals
from .paths import bridge
from .work import Task, Terms

POINTS = 1 << 15  # of a scramble
BLOCK = 1024
SHIFT = 0.5826  # Broadie, Glasserman and Kou's, in standard deviations of a step

# Given a period's number, it moves the paths to its end. It takes x = ln(S/F) by asset, the lowest
# log return so far, and the sum of each independent motion's normals, and returns the first
# two. The paths come in whole blocks.
Period = Callable[[int, np.ndarray, np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


class Note:
    """The terms as arrays, by period between fixings and by step. A step is `stride` days."""

    def __init__(self, terms: Terms, stride: int = 1) -> None:
        self.product, self.rate, self.reach = terms["Product"], terms["Rate"], terms["Reach"]
        self.periods, self.assets = self.product["Fixings"], len(terms["Spots"])
        self.times = np.reshape(self.product["Monitoring"], (self.periods, -1, stride))[..., -1]
        self.steps, self.dt = self.times.shape[1], float(self.times[0, 0])
        self.growths = self.times[..., None] * (self.rate - np.array(terms["Yields"]))
        vols = np.transpose(terms["Vols"], (1, 0, 2)).reshape(
            *self.times.shape, stride, self.assets, -1
        )
        self.deviations = np.ascontiguousarray(np.sqrt(self.dt * np.mean(vols**2, 2)))
        self.shift = SHIFT * (1 - 1 / math.sqrt(stride))  # for the days that a step skips
        values, vectors = np.linalg.eigh(terms["Correlation"])
        self.components = np.ascontiguousarray((vectors * np.sqrt(values))[:, ::-1])

    def pay(
        self, period: int, worst: np.ndarray, low: np.ndarray, owed: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The present value of a fixing's payments, the coupons then owed, and who goes on."""
        p = self.product
        earned, called = worst >= p["CouponBarrier"][0], worst >= p["Trigger"][0]
        paid = earned * (owed + 1) * p["Coupon"] + called
        if period == self.periods - 1:
            loss = (low <= math.log(p["Barrier"])) * np.maximum(1 - worst / p["Strike"], 0)
            paid += ~called * (1 - loss)
        return paid * math.exp(-self.rate * self.times[period, -1]), ~earned * (owed + 1), ~called


def scramble(note: Note, advance: Period, seed: int) -> float:
    """Sobol's points decide the fixings, by a bridge. A path that is called is dropped."""
    (normals,) = sobol_normals(Task(POINTS, 0, seed), note.periods * note.assets, POINTS)
    sums = math.sqrt(note.steps) * bridge(note.periods) @ normals.reshape(note.periods, -1)
    sums = sums.reshape(-1, note.assets, POINTS)
    x, low, owed = np.zeros((note.assets, POINTS)), np.zeros(POINTS), np.zeros(POINTS)
    alive, total = np.arange(POINTS), 0.0
    for period in range(note.periods):
        count = len(alive)
        padded = np.resize(np.arange(count), count + -count % BLOCK)
        state = x.take(padded, 1), low.take(padded), sums[period].take(alive.take(padded), 1)
        x, low = (a[..., :count] for a in advance(period, *state))
        worst = np.exp((x + note.growths[period, -1, :, None]).min(0))
        paid, owed, on = note.pay(period, worst, low, owed)
        total += paid.sum()
        on = on.nonzero()[0]
        x, low, owed, alive = x.take(on, 1), low.take(on), owed.take(on), alive.take(on)
    return float(total) / POINTS


def scrambles(note: Note, advance: Period, seeds: range) -> tuple[list[float], float]:
    """The price of each scramble, and the mean CPU time of one."""
    scramble(note, advance, 0)  # compiles
    began = time.process_time()
    prices = [scramble(note, advance, seed) for seed in seeds]
    return prices, (time.process_time() - began) / len(seeds)
