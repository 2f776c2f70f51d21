"""The reflection models. Each returns f (n.s)(n.o), from those two cosines and s.o."""

import math
from typing import Any

import numpy as np

from glintpipe.kernels.jit import inline
from glintpipe.kernels.simd import exp2, power

LAMBERT, PHONG, ASHIKHMIN_SHIRLEY, COOK_TORRANCE, LOMMEL_SEELIGER = np.arange(5)
BROAD_EXPONENT = 25
_TINY = 1e-12


@inline
def _fifth(x: Any) -> Any:
    return (x * x) * (x * x) * x


@inline
def half_angle(so: Any) -> Any:
    """h.o, the cosine of half the phase angle."""
    real = type(so)
    return math.sqrt(max(real(0.5) + real(0.5) * so, real(_TINY)))


@inline
def _phong(p: Any, ns: Any, no: Any, so: Any) -> Any:
    real = type(ns)
    diffuse, specular, exponent, _ = p
    lobe = power(real(2) * ns * no - so, exponent)
    return (diffuse + specular * (real(0.5) * exponent + real(1)) * lobe) * real(1 / math.pi) * ns * no


@inline
def _ashikhmin_shirley(p: Any, ns: Any, no: Any, ho: Any) -> Any:
    real = type(ns)
    diffuse, specular, exponent, lambertian = p
    one, half, per_ho = real(1), real(0.5), real(1) / ho
    fresnel = specular + (one - specular) * _fifth(one - ho)
    lobe = power(min(half * (ns + no) * per_ho, one), exponent)
    glossy = (exponent + one) * real(1 / (8 * math.pi)) * lobe * fresnel * per_ho * min(ns, no)
    edges = (one - _fifth(one - half * ns)) * (one - _fifth(one - half * no))
    matte = real(28 / (23 * math.pi)) * (one - lambertian) * edges + real(1 / math.pi) * lambertian
    return glossy + diffuse * (one - specular) * matte * ns * no


@inline
def broad_gloss(diffuse: float, specular: float, ns: float, no: float, ho: float) -> float:
    """Ashikhmin and Shirley's lobe at BROAD_EXPONENT, over Lambert's diffuse term. Its power takes no logarithm."""
    ns, no, per_ho = max(ns, 0.0), max(no, 0.0), 1 / ho
    peak = (BROAD_EXPONENT + 1) / (8 * math.pi) * (specular + (1 - specular) * _fifth(1 - ho)) * per_ho
    lobe = _fifth(_fifth(max(0.5 * (ns + no) * per_ho, _TINY**0.5)))
    return peak * lobe * min(ns, no) + diffuse * (1 - specular) / math.pi * ns * no


@inline
def _cook_torrance(p: Any, ns: Any, no: Any, ho: Any) -> Any:
    real = type(ns)
    specular, roughness, albedo, f0 = p
    one, per_ho = real(1), real(1) / ho
    nh = min(max(real(0.5) * (ns + no) * per_ho, real(1e-3)), one)
    secant2, per_m2 = one / (nh * nh), one / (roughness * roughness)
    beckmann = exp2((one - secant2) * per_m2 * real(1 / math.log(2))) * per_m2 * secant2 * secant2
    unmasked = min(one, real(2) * nh * min(ns, no) * per_ho)
    fresnel = f0 + (one - f0) * _fifth(one - ho)
    glossy = real(0.25) * specular * fresnel * beckmann * unmasked
    return ((one - specular) * albedo * ns * no + glossy) * real(1 / math.pi)


@inline
def reflected(model: int, p: Any, ns: Any, no: Any, so: Any, ho: Any) -> Any:
    """Zero for a face turned from the Sun or the observer. `p` holds the model's four parameters."""
    real = type(ns)
    ns, no = max(ns, real(0)), max(no, real(0))
    if model == LAMBERT:
        return p[0] * real(1 / math.pi) * ns * no
    if model == LOMMEL_SEELIGER:
        return (p[0] * real(0.25) / max(ns + no, real(_TINY)) + p[1]) * real(1 / math.pi) * ns * no
    if model == PHONG:
        return _phong(p, ns, no, so)
    if model == ASHIKHMIN_SHIRLEY:
        return _ashikhmin_shirley(p, ns, no, ho)
    return _cook_torrance(p, ns, no, ho)
