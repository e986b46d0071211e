"""The onset detector: a small U-Net (Ronneberger and others 2015), run by one Numba kernel.

It was trained on generated gathers alone, by ``tools/train_picker.py``.
"""

from collections.abc import Callable
from functools import cache
from importlib import resources
from typing import Any, NamedTuple

import numpy as np

from processing.arrays import Floats
from processing.compiling import njit

WEIGHTS = "detector.npz"
WIDTHS = (16, 32, 32, 48, 64)
"""Channels at each level. Every level halves the columns, and keeps all the traces."""

_BLOCK = 512  # places convolved at a time, so that they stay in the processor's cache


class Detection(NamedTuple):
    """For each column of each trace: the chance that the onset is there, and its period in columns.

    What a trace's chances lack of 1 is the chance that it shows no first arrival in the view.
    """

    chances: Floats
    periods: Floats


def detect(image: Floats) -> Detection:
    """Run the detector on a view's image."""
    odds, periods = u_net(image, _layer, _halve, _double, lambda x: np.maximum(x, 0))
    highest = np.maximum(odds.max(axis=1, keepdims=True), 0)
    odds = np.exp(np.maximum(odds - highest, -30))
    chances = odds / (odds.sum(axis=1, keepdims=True) + np.exp(-highest))
    return Detection(chances, 12 * np.exp(periods.clip(-1.5, 1.5)))


def u_net(
    x: Any,
    layer: Callable[[str, Any, int, int], Any],
    halve: Callable[[Any], Any],
    double: Callable[[Any], Any],
    relu: Callable[[Any], Any],
) -> Any:
    """The architecture, for picking and training alike.

    ``layer(name, x, channels, reach)`` is a 3 x 3 convolution that takes in the traces ``reach``
    away, or with a reach of 0 mixes channels only. ``halve`` folds pairs of columns into channels.
    """
    skips = []
    for level, width in enumerate(WIDTHS):
        x = layer(f"down{level}", halve(x), width, 0 if level else 1)
        x = x + layer(f"encode{level}", relu(x), width, 2 if level > 1 else 1)
        skips.append(x)
    x = x + layer("bottom", relu(x), WIDTHS[-1], 3)
    for level in reversed(range(len(WIDTHS) - 1)):
        x = skips[level] + double(layer(f"up{level}", relu(x), 2 * WIDTHS[level], 0))
        x = x + layer(f"decode{level}", relu(x), WIDTHS[level], 1)
    return double(layer("head", relu(x), 4, 0))


@cache
def _weights() -> dict[str, Floats]:
    with (resources.files(__package__) / WEIGHTS).open("rb") as file, np.load(file) as stored:
        return {name: stored[name].astype(np.float32) for name in stored.files}


def _halve(x: Floats) -> Floats:
    return np.concatenate([x[..., 0::2], x[..., 1::2]])


def _double(x: Floats) -> Floats:
    doubled = np.empty((len(x) // 2, x.shape[1], 2 * x.shape[2]), np.float32)
    doubled[..., 0::2], doubled[..., 1::2] = x[: len(x) // 2], x[len(x) // 2 :]
    return doubled


def _layer(name: str, x: Floats, channels: int, reach: int) -> Floats:
    weights, biases = _weights()[name], _weights()[f"{name}_bias"]
    depth, traces, columns = x.shape
    # With a blank column after each trace, every tap is a fixed shift along one flat row.
    width = columns + (reach > 0)
    if reach:
        padded = np.zeros((depth, traces + 2 * reach + 2, width), np.float32)
        padded[:, reach + 1 : -reach - 1, :columns] = x
        shifts = (width * (1 + reach * np.arange(3))[:, None] + np.arange(-1, 2)).ravel()
    else:
        padded, shifts = x, np.zeros(1, int)
    taps = (padded[0].size * np.arange(depth)[:, None] + shifts).ravel()
    mixed = _mix(padded.ravel(), taps, weights, biases, traces * width)
    return mixed.reshape(channels, traces, width)[..., :columns]


@njit(cache=True, nogil=True, fastmath={"contract"})
def _mix(flat: Floats, taps: Floats, weights: Floats, biases: Floats, count: int) -> Floats:
    """``biases + weights @ rows``, where each row is ``count`` values of ``flat`` from a tap on.

    Four rows go into four outputs at once, which keeps the sixteen weights in registers. Unlike a
    BLAS, it starts no threads and always sums in one order.
    """
    out = np.empty((len(weights), count), np.float32)
    for start in range(0, count, _BLOCK):
        end = min(start + _BLOCK, count)
        for o in range(0, len(weights), 4):
            for k in range(o, o + 4):
                out[k, start:end] = biases[k]
            p, q = out[o, start:end], out[o + 1, start:end]
            r, s = out[o + 2, start:end], out[o + 3, start:end]
            for t in range(0, len(taps), 4):
                a, b = flat[taps[t] + start :], flat[taps[t + 1] + start :]
                c, d = flat[taps[t + 2] + start :], flat[taps[t + 3] + start :]
                wp, wq = _four(weights, o, t), _four(weights, o + 1, t)
                wr, ws = _four(weights, o + 2, t), _four(weights, o + 3, t)
                for i in range(end - start):
                    values = a[i], b[i], c[i], d[i]
                    p[i], q[i] = _add_products(p[i], wp, values), _add_products(q[i], wq, values)
                    r[i], s[i] = _add_products(r[i], wr, values), _add_products(s[i], ws, values)
    return out


@njit(cache=True, nogil=True, inline="always")
def _four(weights: Floats, row: int, first: int) -> tuple[float, ...]:
    return (
        weights[row, first],
        weights[row, first + 1],
        weights[row, first + 2],
        weights[row, first + 3],
    )


@njit(cache=True, nogil=True, fastmath={"contract"}, inline="always")
def _add_products(total: float, x: tuple[float, ...], y: tuple[float, ...]) -> float:
    return total + x[0] * y[0] + x[1] * y[1] + x[2] * y[2] + x[3] * y[3]
