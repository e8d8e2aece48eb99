"""QuantLib's paths for the worst-of autocallable, for which it has no instrument."""

import time

import numpy as np
import QuantLib as ql

from .with_quantlib import DAY_COUNT, TODAY, flat
from .work import Estimate, Terms, from_sums
from .worst_of import Note


def process(note: Note, spot: float, dividend: float, vols: np.ndarray) -> object:
    """A step reads the surface at its start, so that is where each day's volatilities are put."""
    starts = note.times.ravel() - note.dt
    xs = np.linspace(-note.reach, note.reach, vols.shape[1])
    strikes = spot * np.exp((note.rate - dividend) * starts[:, None] + xs)
    matrix = ql.Matrix(vols.T.tolist())
    surface = ql.FixedLocalVolSurface(TODAY, starts.tolist(), strikes.tolist(), matrix, DAY_COUNT)
    surface.enableExtrapolation()
    return ql.GeneralizedBlackScholesProcess(
        ql.makeQuoteHandle(spot),
        flat(dividend),
        flat(note.rate),
        ql.BlackVolTermStructureHandle(),
        ql.LocalVolTermStructureHandle(surface),
    )


def autocallable(terms: Terms, paths: int) -> tuple[Estimate, float]:
    """Only the CPU time inside the generator counts, and not that of the payoff."""
    note, spots = Note(terms), terms["Spots"]
    assets = zip(spots, terms["Yields"], map(np.array, terms["Vols"]), strict=True)
    joint = ql.StochasticProcessArray([process(note, *a) for a in assets], terms["Correlation"])
    uniforms = ql.UniformRandomSequenceGenerator(note.growths.size, ql.UniformRandomGenerator(1))
    normals = ql.GaussianRandomSequenceGenerator(uniforms)
    generator = ql.GaussianMultiPathGenerator(joint, [0, *note.times.ravel().tolist()], normals)
    worst, seconds, days = np.empty((note.times.size, paths)), 0.0, range(1, note.times.size + 1)
    for i in range(paths):
        began = time.process_time()
        sample = generator.next()
        seconds += time.process_time() - began
        drawn = sample.value()
        levels = [np.fromiter(map(drawn[a].value, days), float) / s for a, s in enumerate(spots)]
        worst[:, i] = np.min(levels, 0)
    value, owed, alive = np.zeros(paths), np.zeros(paths), np.ones(paths, bool)
    low = np.log(worst.min(0))
    for period, fixing in enumerate(worst[note.steps - 1 :: note.steps]):
        paid, owed, on = note.pay(period, fixing, low, owed)
        value, alive = value + alive * paid, alive & on
    return from_sums(float(value.sum()), float(value @ value), paths), seconds
