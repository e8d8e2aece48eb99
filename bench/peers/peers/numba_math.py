"""Functions that LLVM can vectorise.

Numba calls the C library for log, sin and cos, one number at a time, and such a call keeps a whole
loop scalar. These are polynomials, good to a few units in the last place of either precision.
"""

import math
from functools import cache
from types import SimpleNamespace
from typing import Any

import numba
import numpy as np

kernel = numba.njit(fastmath=True, error_model="numpy")
inline = numba.njit(fastmath=True, error_model="numpy", forceinline=True)

# Acklam's rational approximations of the normal quantile; the relative error is 1.2e-9.
MIDDLE_ABOVE = (-39.69683028665376, 220.9460984245205, -275.9285104469687, 138.3577518672690,
                -30.66479806614716, 2.506628277459239)  # fmt: skip
MIDDLE_BELOW = (-54.47609879822406, 161.5858368580409, -155.6989798598866, 66.80131188771972,
                -13.28068155288572, 1.0)  # fmt: skip
TAIL_ABOVE = (-0.007784894002430293, -0.3223964580411365, -2.400758277161838, -2.549732539343734,
              4.374664141464968, 2.938163982698783)  # fmt: skip
TAIL_BELOW = (0.007784695709041462, 0.3224671290700398, 2.445134137142996, 3.754408661907416, 1.0)
TAIL = 0.02425
EXP = tuple(1 / math.factorial(k) for k in range(11, -1, -1))


@inline
def horner(coefficients: tuple[float, ...], x: float) -> float:
    y = coefficients[0]
    for i in range(1, len(coefficients)):
        y = y * x + coefficients[i]
    return y


@inline
def where(condition: bool, then: float, otherwise: float) -> float:
    return then if condition else otherwise


@inline
def exp(x: float) -> Any:
    """In double precision, for |x| < 700. The relative error is 1e-14."""
    whole = np.floor(x * (1 / math.log(2)) + 0.5)
    power = np.int64((np.int64(whole) + 1023) << 52).view(np.float64)
    return power * horner(EXP, x - whole * math.log(2))


def economise(taylor: list[float], end: float, terms: int, real: Any) -> tuple[float, ...]:
    """Chebyshev's shortening of a series on [0, end], highest power first."""
    short = np.polynomial.Polynomial(taylor).convert([0, end], np.polynomial.Chebyshev)
    powers = short.truncate(terms).convert(kind=np.polynomial.Polynomial).coef
    return tuple(real(c) for c in powers[::-1])


@cache
def functions(precision: str) -> SimpleNamespace:
    """Returns the type `real`, and log, sincos (for |x| <= pi/2) and quantile in it."""
    double = precision == "double"
    real, whole, mantissa = (np.float64, np.int64, 52) if double else (np.float32, np.int32, 23)
    orders, quarter = range(14), (math.pi / 2) ** 2
    atanh = economise([2 / (2 * k + 1) for k in orders], 0.0295, 7 if double else 3, real)
    terms = 8 if double else 5
    sine = economise([(-1) ** k / math.factorial(2 * k + 1) for k in orders], quarter, terms, real)
    cosine = economise([(-1) ** k / math.factorial(2 * k) for k in orders], quarter, terms, real)
    root_half, ln2, one = real(math.sqrt(0.5)).view(whole), real(math.log(2)), real(1)

    @inline
    def log(x: float) -> Any:
        bits = real(x).view(whole)
        exponent = whole(whole(bits - root_half) >> mantissa)
        m = whole(bits - (exponent << mantissa)).view(real)
        s = (m - one) / (m + one)
        return real(exponent) * ln2 + s * horner(atanh, s * s)

    @inline
    def sincos(x: float) -> tuple[float, float]:
        return x * horner(sine, x * x), horner(cosine, x * x)

    @inline
    def quantile(u: float) -> Any:
        # The middle's polynomials cancel too much for single precision, so this is always double.
        q, p = u - 0.5, min(u, 1 - u)
        t = math.sqrt(-2 * log(p))
        above = q * horner(MIDDLE_ABOVE, q * q)
        below = horner(MIDDLE_BELOW, q * q)
        tail_above, tail_below = math.copysign(horner(TAIL_ABOVE, t), q), horner(TAIL_BELOW, t)
        return (tail_above if p < TAIL else above) / (tail_below if p < TAIL else below)

    return SimpleNamespace(real=real, log=log, sincos=sincos, quantile=quantile)
