"""What the peers share of the worst-of autocallable: all but the daily steps."""

import math
from collections.abc import Callable
from statistics import fmean, stdev

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from .paths import SOBOL_BITS, bridge
from .work import Estimate, Terms, Values

POINTS = 1 << 15  # of a scramble
FEWEST_SCRAMBLES = 16
BLOCK = 1024

# Given a period's number, it moves the paths to its end. It takes x = ln(S/F) by asset, the lowest
# log return so far, and the sum of each independent motion's daily normals, and returns the first
# two. The paths come in whole blocks.
Period = Callable[[int, np.ndarray, np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


class Note:
    """The terms as arrays. Those that go by the day are cut into the periods between fixings."""

    def __init__(self, terms: Terms) -> None:
        self.product, self.rate, self.reach = terms["Product"], terms["Rate"], terms["Reach"]
        self.tolerance = terms["Tolerance"]
        self.periods, self.assets = self.product["Fixings"], len(terms["Spots"])
        self.times = np.reshape(self.product["Monitoring"], (self.periods, -1))
        self.days, self.dt = self.times.shape[1], float(self.times[0, 0])
        self.growths = self.times[..., None] * (self.rate - np.array(terms["Yields"]))
        deviations = math.sqrt(self.dt) * np.transpose(terms["Vols"], (1, 0, 2))
        self.deviations = np.ascontiguousarray(deviations).reshape(*self.growths.shape, -1)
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
    points = qmc.Sobol(note.periods * note.assets, bits=SOBOL_BITS, rng=seed).random(POINTS)
    normals = ndtri(points + 2.0 ** -(SOBOL_BITS + 1)).T.reshape(note.periods, -1)
    sums = (math.sqrt(note.days) * bridge(note.periods) @ normals).reshape(-1, note.assets, POINTS)
    x, low, owed = np.zeros((note.assets, POINTS)), np.zeros(POINTS), np.zeros(POINTS)
    alive, total = np.arange(POINTS), 0.0
    for period in range(note.periods):
        count = len(alive)
        padded = np.arange(count + -count % BLOCK) % count
        state = x.take(padded, 1), low[padded], sums[period].take(alive[padded], 1)
        x, low = (a[..., :count] for a in advance(period, *state))
        worst = np.exp((x + note.growths[period, -1, :, None]).min(0))
        paid, owed, on = note.pay(period, worst, low, owed)
        total += paid.sum()
        x, low, owed, alive = x[:, on], low[on], owed[on], alive[on]
    return float(total) / POINTS


def to_tolerance(note: Note, advance: Period, warm_up: bool) -> Values:
    prices = [scramble(note, advance, seed) for seed in range(2 if warm_up else FEWEST_SCRAMBLES)]
    while (error := stdev(prices) / math.sqrt(len(prices))) > note.tolerance and not warm_up:
        prices.append(scramble(note, advance, len(prices)))
    return {"price": Estimate(fmean(prices), error)}
