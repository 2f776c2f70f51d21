"""Torque-free rotation in closed form (Burton and Frueh, section 4).

Relabelling the axes so that the third is the one about which the angular momentum circulates
makes the short-axis and long-axis modes one set of formulas.
"""

import math
from typing import Any

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.kernels.elliptic import carlson_rf, carlson_rj, jacobi, landen_moduli, quarter_period
from glintpipe.kernels.jit import helper, kernel
from glintpipe.kernels.rotation import (
    added,
    conjugate,
    cross,
    inner,
    into_body,
    multiply,
    normalised,
    quaternion_at,
    scaled,
    store,
    turn,
)

_X, _Y, _Z = np.arange(3)
_EQUAL_MOMENTS = 1e-12  # of the largest: a smaller difference is taken for rounding
_ON_SEPARATRIX = 1e-32  # the least 1 - m: closer than float64 can place a state


@helper
def _axisymmetric(q: Any, w: Any, inertia: Any, axis: int, times: Array, qs: Array, ws: Array) -> None:
    """A steady precession about the momentum, and a steady spin about `axis`."""
    along = (1.0 * (axis == 0), 1.0 * (axis == 1), 1.0 * (axis == 2))
    spin = scaled(along, (1 - inertia[axis] / inertia[(axis + 1) % 3]) * w[axis])
    precession = added(w, spin, -1.0)
    for i in range(len(times)):
        own_turn = turn(scaled(spin, times[i]))
        store(qs, i, multiply(multiply(q, turn(scaled(precession, times[i]))), own_turn))
        store(ws, i, into_body(own_turn, w))


@helper
def _relabelling(w: Any, inertia: Any, pole: int, middle: int) -> Any:
    """The quaternion from the new axes to the body's, signed so that the first and third rates are positive."""
    other = 3 - pole - middle
    q = (1.0, 0.0, 0.0, 0.0)
    for _ in range((pole + 1) % 3):
        q = multiply(q, (0.5, 0.5, 0.5, 0.5))
    if other != (pole + 1) % 3:
        q = multiply(q, (math.sqrt(0.5), 0.0, 0.0, math.sqrt(0.5)))
    if w[pole] < 0:
        q = multiply(q, (0.0, 1.0, 0.0, 0.0))
    if _rounded_axis(q, _X)[other] * w[other] < 0:
        q = multiply(q, (0.0, 0.0, 0.0, 1.0))
    return q, (inertia[other], inertia[middle], inertia[pole])


@helper
def _rounded_axis(relabel: Any, axis: int) -> Any:
    """A new axis in body axes, exactly, so that tiny rates survive the relabelling."""
    v = into_body(conjugate(relabel), (1.0 * (axis == 0), 1.0 * (axis == 1), 1.0 * (axis == 2)))
    return np.rint(v[0]), np.rint(v[1]), np.rint(v[2])


@helper
def _halved(y: float, x: float, length: float) -> Any:
    """The cosine and sine of half of atan2(y, x), without trigonometry or cancellation."""
    cosine, sine = (length + x, y) if x >= 0 else (abs(y), math.copysign(length - x, y))
    scale = 1 / math.sqrt(cosine * cosine + sine * sine)
    return cosine * scale, sine * scale


@helper
def _nutation_and_spin(h: Any, momentum: float) -> Any:
    """The turn that takes a momentum in body axes to the z axis (Eqs. 20-22)."""
    across = math.sqrt(h[0] * h[0] + h[1] * h[1])
    (c1, s1), (c2, s2) = _halved(across, h[2], momentum), _halved(h[0], h[1], across)
    return c1 * c2, s1 * c2, -s1 * s2, c1 * s2


@helper
def _third_kind(sn: float, cn: float, dn: float, nu: float) -> float:
    """F - Pi for the characteristic -nu, within a quarter period of zero."""
    return nu / 3 * sn**3 * carlson_rj(cn * cn, dn * dn, 1.0, 1 + nu * sn * sn)


@helper
def _momentum_excess(w: Any, inertia: Any, k: int) -> float:
    """H^2 - 2 T I_k, without subtracting the two."""
    total = 0.0
    for j in range(3):
        total += inertia[j] * w[j] * w[j] * (inertia[j] - inertia[k])
    return total


@helper
def _triaxial(
    q: Any, body_w: Any, body_inertia: Any, pole: int, middle: int, times: Array, qs: Array, ws: Array
) -> None:
    relabel, inertia = _relabelling(body_w, body_inertia, pole, middle)
    e1, e2, e3 = _rounded_axis(relabel, _X), _rounded_axis(relabel, _Y), _rounded_axis(relabel, _Z)
    w = inner(e1, body_w), inner(e2, body_w), inner(e3, body_w)
    i1, i2, i3 = inertia
    d1, d2, d3 = _momentum_excess(w, inertia, _X), _momentum_excess(w, inertia, _Y), _momentum_excess(w, inertia, _Z)
    a1, a2, a3 = math.sqrt(d3 / (i1 * (i1 - i3))), math.sqrt(d3 / (i2 * (i2 - i3))), math.sqrt(d1 / (i3 * (i3 - i1)))
    frequency = math.copysign(math.sqrt((i3 - i2) * d1 / (i1 * i2 * i3)), i3 - i2)
    complement = min(max((i3 - i1) * d2 / ((i3 - i2) * d1), _ON_SEPARATRIX), 1.0)
    nu = i3 * (i2 - i1) / (i1 * (i3 - i2))
    momentum = math.sqrt((i1 * w[0]) ** 2 + (i2 * w[1]) ** 2 + (i3 * w[2]) ** 2)

    moduli = landen_moduli(complement)
    quarter = quarter_period(moduli)
    complete = _third_kind(1.0, 0.0, math.sqrt(complement), nu)
    sn, cn = w[1] / a2, w[0] / a1
    dn = math.sqrt(cn * cn + complement * sn * sn)
    first_phase = sn * carlson_rf(cn * cn, dn * dn, 1.0)
    first_integral = _third_kind(sn, cn, dn, nu)
    # One fixed turn fits the initial attitude, in place of Eqs. 34-38.
    frame = multiply(multiply(q, relabel), conjugate(_nutation_and_spin((i1 * w[0], i2 * w[1], i3 * w[2]), momentum)))

    for i in range(len(times)):
        quarters = (first_phase + frequency * times[i]) / quarter
        halves = np.rint(quarters / 2)
        sn, cn, dn = jacobi(quarters - 2 * halves, moduli)
        integral = 2 * halves * complete + _third_kind(sn, cn, dn, nu) - first_integral
        precession = momentum * (times[i] / i1 - (i3 - i1) / (i1 * i3 * frequency) * integral)
        sign = 1 - 2 * (halves % 2)
        w1, w2, w3 = sign * a1 * cn, sign * a2 * sn, a3 * dn
        about_momentum = math.cos(precession / 2), 0.0, 0.0, math.sin(precession / 2)
        attitude = multiply(multiply(frame, about_momentum), _nutation_and_spin((i1 * w1, i2 * w2, i3 * w3), momentum))
        store(qs, i, multiply(attitude, conjugate(relabel)))
        store(ws, i, added(added(scaled(e1, w1), e2, w2), e3, w3))


@kernel
def _propagate(states: Array, times: Array, qs: Array, ws: Array) -> None:
    for k in range(len(states)):
        q = normalised(quaternion_at(states, k))
        w = states[k, 4], states[k, 5], states[k, 6]
        moments = states[k, 7], states[k, 8], states[k, 9]
        inertia = scaled(moments, 1 / max(moments[0], max(moments[1], moments[2])))
        least = 0 if inertia[0] <= min(inertia[1], inertia[2]) else 1 if inertia[1] <= inertia[2] else 2
        most = (least + 1) % 3 if inertia[(least + 1) % 3] > inertia[(least + 2) % 3] else (least + 2) % 3
        middle = 3 - least - most
        wobble = cross(w, (inertia[0] * w[0], inertia[1] * w[1], inertia[2] * w[2]))
        steady = inner(wobble, wobble) <= 1e-60 * inner(w, w) * inner(w, w) or inner(w, w) < 1e-60
        oblate = inertia[middle] - inertia[least] < _EQUAL_MOMENTS
        if steady or oblate or inertia[most] - inertia[middle] < _EQUAL_MOMENTS:
            axis = most if steady or oblate else least
            _axisymmetric(q, w, (1.0, 1.0, 1.0) if steady else inertia, axis, times[k], qs[k], ws[k])
        else:
            pole = most if _momentum_excess(w, inertia, middle) > 0 else least
            _triaxial(q, w, inertia, pole, middle, times[k], qs[k], ws[k])


def propagate(states: Array, times: Array) -> tuple[Array, Array]:
    """Quaternions (m, n, 4) and body rates (m, n, 3) at (m, n) times after the states, in any order and of either sign.

    A state is a row: a quaternion, the body rate and the moments.
    """
    qs, ws = np.empty((*times.shape, 4)), np.empty((*times.shape, 3))
    _propagate(states, times, qs, ws)
    return qs, ws
