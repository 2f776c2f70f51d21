"""A learned surrogate like Burton and Frueh's, to weigh against the visibility table."""

import time
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.model.body.material import Material
from glintpipe.model.body.tracer import Tracer
from glintpipe.model.body.views import random_views

_WIDTHS = (6, 96, 96, 96, 1)
_BATCH = 256


def _activations(layers: list[Array], inputs: Array) -> list[Array]:
    values = [inputs]
    for k, layer in enumerate(layers):
        total = values[-1] @ layer[:-1] + layer[-1]
        values.append(np.maximum(total, 0) if k < len(layers) - 1 else total)
    return values


def train(tracer: Tracer, materials: Sequence[Material], budget_s: float) -> Callable[[Array, Array], Array]:
    """Half the CPU time goes on tracing examples, and half on Adam. The network learns log brightness."""
    start, rng, examples = time.process_time(), np.random.default_rng(0), []
    while time.process_time() - start < budget_s / 2:
        sun, observer = random_views(100, 1000 + len(examples))
        level = np.log(tracer.shares(materials, sun, observer).sum(axis=1) + 1e-4)
        examples += [np.column_stack([sun, observer, level]), np.column_stack([observer, sun, level])]
    table = np.concatenate(examples).astype(np.float32)
    layers = [(rng.normal(size=(a + 1, b)) * np.sqrt(2 / a)).astype(np.float32) for a, b in pairwise(_WIDTHS)]
    first, second = ([np.zeros_like(layer) for layer in layers] for _ in range(2))
    while (left := 1 - (time.process_time() - start) / budget_s) > 0:
        batch = table[rng.integers(len(table), size=_BATCH)]
        values = _activations(layers, batch[:, :6])
        back = np.clip(values[-1] - batch[:, 6:], -0.1, 0.1) / _BATCH
        for k in reversed(range(len(layers))):
            slope = np.vstack([values[k].T @ back, back.sum(axis=0)])
            back = (back @ layers[k][:-1].T) * (values[k] > 0)
            first[k] += 0.1 * (slope - first[k])
            second[k] += 0.001 * (slope**2 - second[k])
            layers[k] -= np.float32(0.006 * left) * first[k] / (np.sqrt(second[k]) + 1e-7)
    return lambda sun, observer: np.exp(_activations(layers, np.hstack([sun, observer]).astype(np.float32))[-1][:, 0])
