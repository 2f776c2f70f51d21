"""Euler's equations through SciPy, as the independent reference for every propagator."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation


def integrate(q, w, inertia, times, tolerance=3e-14):
    i1, i2, i3 = inertia

    def rates(_, y):
        a, b, c, d, u, v, s = y
        return [
            (-b * u - c * v - d * s) / 2,
            (a * u + c * s - d * v) / 2,
            (a * v - b * s + d * u) / 2,
            (a * s + b * v - c * u) / 2,
            (i2 - i3) / i1 * v * s,
            (i3 - i1) / i2 * s * u,
            (i1 - i2) / i3 * u * v,
        ]

    path = solve_ivp(rates, (0, times[-1]), [*q, *w], "DOP853", times, rtol=tolerance, atol=tolerance / 100).y.T
    return path[:, :4], path[:, 4:]


def angles_rad(first, second):
    a, b = (Rotation.from_quat(np.asarray(q), scalar_first=True) for q in (first, second))
    return (a * b.inv()).magnitude()
