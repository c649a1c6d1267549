"""exp, log and the normal distribution as branch-free polynomials. A call to libm would keep a loop scalar."""

import math
from collections.abc import Callable, Iterable
from decimal import Context, Decimal
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.polynomial import chebyshev
from scipy.special import erfcx

from pysae.kernels.jit import inlined


def _reinterpretation(source: Any, target: Any) -> Any:
    def signature_and_code(typing_context: Any, value: Any) -> Any:
        def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), code

    return intrinsic(signature_and_code)


_bits_of = _reinterpretation(types.float64, types.int64)
_from_bits = _reinterpretation(types.int64, types.float64)


def polynomial(coefficients: Iterable[float]) -> Callable[[float], float]:
    """The compiled polynomial with these coefficients, the constant first."""
    terms = np.array(list(coefficients))
    even, odd = terms[0::2][::-1].copy(), terms[1::2][::-1].copy()
    even_count, odd_count = len(even), len(odd)

    @inlined
    def evaluate(x: float) -> float:
        # Two chains of Horner's rule, which the processor runs side by side.
        square, low, high = x * x, even[0], odd[0]
        for k in range(1, even_count):
            low = low * square + even[k]
        for k in range(1, odd_count):
            high = high * square + odd[k]
        return low + x * high

    return evaluate


@inlined
def smaller(a: float, b: float) -> float:
    return b if b < a else a


@inlined
def larger(a: float, b: float) -> float:
    return b if b > a else a


@inlined
def _mirrored(bits: int) -> int:
    return bits ^ 0x7FFFFFFFFFFFFFFF if bits < 0 else bits


@inlined
def ordinal(x: float) -> int:
    """An integer in the order of the floats, with NaN at either end. A search for the least of these vectorises."""
    return _mirrored(_bits_of(x))


@inlined
def from_ordinal(number: int) -> float:
    return _from_bits(_mirrored(number))


_LN2 = math.log(2)
_LN2_HEAD = float(np.float32(_LN2))
_LN2_TAIL = float(Decimal(2).ln(Context(prec=40)) - Decimal(_LN2_HEAD))
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_exp_series = polynomial(1 / math.factorial(k) for k in range(12))


@inlined
def exp(x: float) -> float:
    """e^x to 1e-14 (relative). It stops falling at e^−300, so that products of results never turn subnormal."""
    x = smaller(larger(x, -300.0), 709.7)
    rounded = x * (1 / _LN2) + _ROUNDER
    k = rounded - _ROUNDER
    return _exp_series(x - k * _LN2_HEAD - k * _LN2_TAIL) * _from_bits((_bits_of(rounded) + 1023) << 52)


_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_atanh_series = polynomial(2 / (2 * k + 1) for k in range(9))


@inlined
def log(x: float) -> float:
    """ln x for a positive normal number, to 1e-14 (relative)."""
    exponent = (_bits_of(x) - _ROOT_HALF_BITS) >> 52
    mantissa = _from_bits(_bits_of(x) - (exponent << 52))
    f = (mantissa - 1) / (mantissa + 1)
    return float(np.int32(exponent)) * _LN2 + f * _atanh_series(f * f)


@inlined
def log1p(x: float) -> float:
    """ln(1 + x) for x > −1, keeping the digits of a small x."""
    u = 1 + x
    return log(u) + (x - (u - 1)) / u


_MILLS_PIVOT = 4.0


def _scaled_mills_ratio(t: Any) -> Any:
    x = _MILLS_PIVOT * (1 + t) / (1 - t)
    return math.sqrt(math.pi / 2) * erfcx(x / math.sqrt(2)) * (x + _MILLS_PIVOT)


_mills_series = polynomial(chebyshev.cheb2poly(chebyshev.chebinterpolate(_scaled_mills_ratio, 17)))


@inlined
def mills_ratio(x: float) -> float:
    """Φ(−x)/φ(x) for x ≥ 0, to 1e-12 (relative): a Chebyshev interpolant in (x − 4)/(x + 4)."""
    reciprocal = 1 / (x + _MILLS_PIVOT)
    return _mills_series(1 - 2 * _MILLS_PIVOT * reciprocal) * reciprocal


@inlined
def normal_density(x: float) -> float:
    return exp(-0.5 * x * x) * (1 / math.sqrt(2 * math.pi))


@inlined
def normal_cdf(x: float) -> float:
    tail = normal_density(x) * mills_ratio(abs(x))
    return 1 - tail if x > 0 else tail
