"""Jacobi's functions and Carlson's integrals, accurate up to the separatrix, where 1 - m vanishes."""

import math
from typing import Any

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.kernels.jit import helper

_MOST_DUPLICATIONS = 60
_CLOSE = 1.5e-3  # the series below are then good to double precision


@helper
def landen_moduli(complement: float) -> Array:
    """Rows (k, 1 - k) of the descending Landen moduli of the parameter m = 1 - complement."""
    moduli = np.empty((24, 2))
    count = 0
    k_prime = math.sqrt(complement)
    while count < len(moduli) and 1 - k_prime > 1e-17:
        moduli[count, 0], moduli[count, 1] = (1 - k_prime) / (1 + k_prime), 2 * k_prime / (1 + k_prime)
        count += 1
        if moduli[count - 1, 0] < 1e-9:
            break
        k_prime = 2 * math.sqrt(k_prime) / (1 + k_prime)
    return moduli[:count]


@helper
def quarter_period(moduli: Array) -> float:
    period = math.pi / 2
    for n in range(len(moduli)):
        period *= 1 + moduli[n, 0]
    return period


@helper
def jacobi(quarters: float, moduli: Array) -> Any:
    """sn, cn and dn at `quarters` quarter periods (Abramowitz and Stegun, 16.12)."""
    sn, cn, dn = math.sin(quarters * math.pi / 2), math.cos(quarters * math.pi / 2), 1.0
    for n in range(len(moduli) - 1, -1, -1):
        k, rest = moduli[n, 0], moduli[n, 1]
        scale = 1 / (1 + k * sn * sn)
        sn, cn, dn = (1 + k) * sn * scale, cn * dn * scale, (rest + k * cn * cn) * scale
    return sn, cn, dn


@helper
def carlson_rf(x: float, y: float, z: float) -> float:
    for _ in range(_MOST_DUPLICATIONS):
        if max(x, y, z) - min(x, y, z) < _CLOSE * min(x, y, z):
            break
        a, b, c = math.sqrt(x), math.sqrt(y), math.sqrt(z)
        shift = a * b + b * c + c * a
        x, y, z = (x + shift) / 4, (y + shift) / 4, (z + shift) / 4
    mean = (x + y + z) / 3
    dx, dy = 1 - x / mean, 1 - y / mean
    e2, e3 = dx * dy - (dx + dy) ** 2, -dx * dy * (dx + dy)
    return (1 - e2 / 10 + e3 / 14 + e2 * e2 / 24 - 3 * e2 * e3 / 44) / math.sqrt(mean)


@helper
def carlson_rj(x: float, y: float, z: float, p: float) -> float:
    """For p no less than x, y and z, which is all that a negative characteristic needs."""
    spread = max((p - x) * (p - y) * (p - z), 0.0)
    total, weight = 0.0, 1.0
    for _ in range(_MOST_DUPLICATIONS):
        if p - min(x, y, z) < _CLOSE * p:
            break
        a, b, c, root = math.sqrt(x), math.sqrt(y), math.sqrt(z), math.sqrt(p)
        d = (root + a) * (root + b) * (root + c)
        e = spread * weight**3 / (d * d)
        total += weight / d * (1 - e / 3 + e * e / 5 if e < 1e-5 else math.atan(math.sqrt(e)) / math.sqrt(e))
        shift = a * b + b * c + c * a
        x, y, z, p = (x + shift) / 4, (y + shift) / 4, (z + shift) / 4, (p + shift) / 4
        weight /= 4
    mean = (x + y + z + 2 * p) / 5
    dx, dy, dz = 1 - x / mean, 1 - y / mean, 1 - z / mean
    dp, xyz = -(dx + dy + dz) / 2, dx * dy * dz
    e2 = dx * dy + dy * dz + dz * dx - 3 * dp * dp
    e3, e4, e5 = xyz + 2 * e2 * dp + 4 * dp**3, (2 * xyz + e2 * dp + 3 * dp**3) * dp, xyz * dp * dp
    series = 1 - 3 * e2 / 14 + e3 / 6 + 9 * e2 * e2 / 88 - 3 * e4 / 22 - 9 * e2 * e3 / 52 + 3 * e5 / 26
    return weight * series / (mean * math.sqrt(mean)) + 6 * total
