"""Random and quasi-random normals for Numba, laid out so that paths are the vector's lanes."""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy.stats import qmc

from .numba_math import functions, kernel
from .paths import SOBOL_BITS
from .work import Task

log, sincos, quantile = (getattr(functions("double"), f) for f in ("log", "sincos", "quantile"))


@kernel
def xoshiro(
    s0: np.ndarray, s1: np.ndarray, s2: np.ndarray, s3: np.ndarray, out: np.ndarray
) -> None:
    """Blackman and Vigna's xoshiro256++, one generator a lane."""
    for i in range(out.size):
        a, b, c, d = s0[i], s1[i], s2[i], s3[i]
        total = a + d
        out[i] = ((total << np.uint64(23)) | (total >> np.uint64(41))) + a
        c ^= a
        d ^= b
        s0[i], s1[i], s2[i] = a ^ d, b ^ c, c ^ (b << np.uint64(17))
        s3[i] = (d << np.uint64(45)) | (d >> np.uint64(19))


@kernel
def box_muller(w1: np.ndarray, w2: np.ndarray, z1: np.ndarray, z2: np.ndarray) -> None:
    for i in range(z1.size):
        radius, word = math.sqrt(-2 * log((w1[i] + 0.5) * 2.0**-32)), np.int32(w2[i])
        sin, cos = sincos((word | np.int32(1)) * (math.pi * 2.0**-32))
        z1[i], z2[i] = radius * sin, radius * (-cos if word & np.int32(1) else cos)


@cache
def directions(dimensions: int) -> np.ndarray:
    """Joe and Kuo's direction numbers, from SciPy, by coordinate and bit of the point's index."""
    return qmc.Sobol(dimensions, scramble=False, bits=SOBOL_BITS)._sv.astype(np.int32)


@kernel
def scrambled(plain: np.ndarray, noise: np.ndarray, bits: int) -> np.ndarray:
    """Matousek's linear scramble of the first direction numbers. Number k has k + 1 digits."""
    out = np.zeros((len(plain), bits), np.int32)
    for d in range(len(plain)):
        for k in range(bits):
            for place in range(SOBOL_BITS - 1 - k, SOBOL_BITS):
                column = (1 << place) | (noise[d, place] & ((1 << place) - 1))
                out[d, k] ^= column * ((plain[d, k] >> place) & 1)
    return out


@kernel
def first_points(numbers: np.ndarray, shifts: np.ndarray, lanes: int) -> np.ndarray:
    points = np.empty((len(numbers), lanes), np.int32)
    for d in range(len(numbers)):
        row, k = points[d], 0
        row[0] = shifts[d]
        while 1 << k < lanes:
            known, new, number = row[: 1 << k], row[1 << k : 2 << k], numbers[d, k]
            for i in range(new.size):
                new[i] = known[i] ^ number
            k += 1
    return points


@kernel
def fill(numbers: np.ndarray, first: np.ndarray, start: int, out: np.ndarray) -> None:
    for d in range(len(numbers)):
        offset, points, normals = 0, first[d], out[d]
        for k in range(numbers.shape[1]):
            offset ^= numbers[d, k] * ((start >> k) & 1)
        for i in range(points.size):
            normals[i] = quantile((np.int32(points[i] ^ offset) + 0.5) * 2.0**-SOBOL_BITS)


def sobol_normals(
    task: Task, dimensions: int, lanes: int, real: type = np.float64
) -> Iterator[np.ndarray]:
    """Yields the task's share of one scrambled sequence as (dimensions, lanes), in one buffer."""
    start, end = task.part * task.paths, (task.part + 1) * task.paths
    source = np.random.default_rng(task.seed)
    noise = source.integers(1 << SOBOL_BITS, size=(dimensions, SOBOL_BITS + 1), dtype=np.int32)
    numbers = scrambled(directions(dimensions), noise, (end - 1).bit_length())
    first, out = first_points(numbers, noise[:, -1], lanes), np.empty((dimensions, lanes), real)
    for block in range(start, end, lanes):
        fill(numbers, first, block, out)
        yield out
