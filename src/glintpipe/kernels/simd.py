"""exp, log, sine and popcount that vectorise. Without SVML, the library's own stop a loop from doing so.

Each works in its argument's precision, float32 or float64.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from glintpipe.kernels.jit import inline

_LN2 = math.log(2)
_MANTISSA_BITS = {32: 23, 64: 52}
_BIAS = {32: 127, 64: 1023}


@intrinsic
def popcount(_: Any, word: Any) -> Any:
    count = types.Integer.from_bitwidth(word.bitwidth)
    return count(word), lambda context, builder, signature, args: builder.ctpop(args[0])


@intrinsic
def both(_: Any, a: Any, b: Any) -> Any:
    """Bitwise and that keeps 32 bits; numba's own widens to 64, which halves the lanes."""
    return a(a, b), lambda context, builder, signature, args: builder.and_(*args)


@intrinsic
def _two_to(_: Any, whole: Any) -> Any:
    """2 to a whole power given as a float."""
    width = whole.bitwidth
    integer = ir.IntType(width)

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        biased = builder.add(builder.fptosi(args[0], integer), integer(_BIAS[width]))
        return builder.bitcast(builder.shl(biased, integer(_MANTISSA_BITS[width])), args[0].type)

    return whole(whole), build


@intrinsic
def _exponent(_: Any, x: Any) -> Any:
    """floor(log2(x)) as a float, for positive x."""
    width = x.bitwidth
    integer = ir.IntType(width)

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        biased = builder.lshr(builder.bitcast(args[0], integer), integer(_MANTISSA_BITS[width]))
        return builder.sitofp(builder.sub(biased, integer(_BIAS[width])), args[0].type)

    return x(x), build


def _polynomial(coefficient: Callable[[int], float], single_terms: int, double_terms: int) -> Any:
    """Horner's rule, unrolled, with as many terms as the argument's precision needs."""

    @intrinsic
    def evaluate(_: Any, x: Any) -> Any:
        terms = single_terms if x.bitwidth == 32 else double_terms

        def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            total = args[0].type(coefficient(terms - 1))
            for k in reversed(range(terms - 1)):
                product = builder.fmul(total, args[0], flags=("contract",))
                total = builder.fadd(product, args[0].type(coefficient(k)), flags=("contract",))
            return total

        return x(x), build

    return evaluate


_exp2_series = _polynomial(lambda k: _LN2**k / math.factorial(k), 7, 13)
_atanh_series = _polynomial(lambda k: 2 / (_LN2 * (2 * k + 1)), 4, 10)


_sine_series = _polynomial(lambda k: (-1) ** k / math.factorial(2 * k + 1), 8, 14)
_cosine_series = _polynomial(lambda k: (-1) ** k / math.factorial(2 * k), 9, 15)


@inline
def sine_and_cosine(x: Any) -> Any:
    """For x between -pi and pi."""
    return x * _sine_series(x * x), _cosine_series(x * x)


@inline
def exp2(x: Any) -> Any:
    """For x up to 0 or a little more. It bottoms out at 2^-60, as subnormal products are slow."""
    real = type(x)
    x = max(x, real(-60))
    whole = np.floor(x + real(0.5))
    return _exp2_series(x - whole) * _two_to(whole)


@inline
def log2(x: Any) -> Any:
    """For positive, normal x."""
    real = type(x)
    whole = _exponent(x * real(math.sqrt(2)))
    near_one = x * _two_to(-whole)
    ratio = (near_one - real(1)) / (near_one + real(1))
    return whole + ratio * _atanh_series(ratio * ratio)


@inline
def power(base: Any, exponent: Any) -> Any:
    """For a base up to 1; nothing for a base that is not positive."""
    real = type(base)
    return exp2(exponent * log2(max(base, real(1e-15)))) if base > real(0) else real(0)
