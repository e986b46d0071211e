"""NMO and semblance as they are usually written, to check the kernels and to time them."""

import numpy as np
from scipy import ndimage


def _times(gather, offset, velocity, stretch=0.5):
    """Where to read a trace, or -1 if the sample is muted."""
    t0 = gather.times
    t = np.sqrt(t0**2 + (offset / velocity) ** 2)
    return np.where(t <= (1 + stretch) * t0, t, -1)


def nmo_linear(gather, velocity):
    times, out = gather.times, np.empty(gather.data.shape)
    for row, offset in enumerate(gather.offsets):
        out[row] = np.interp(_times(gather, offset, velocity), times, gather.data[row], 0, 0)
    return out


def nmo_sinc(gather, velocity):
    lags = np.arange(-3, 5)[:, None] - np.arange(512) / 512
    table = np.sinc(lags) * np.i0(5 * np.sqrt(1 - (lags / 4) ** 2))
    table /= table.sum(axis=0)
    last, out = gather.data.shape[1] - 1, np.empty(gather.data.shape)
    for row, offset in enumerate(gather.offsets):
        at = _times(gather, offset, velocity) / gather.dt
        whole, phase = np.divmod(np.rint(512 * at.clip(0, last)).astype(int), 512)
        padded = np.pad(gather.data[row], (3, 5))
        total = sum(padded[whole + tap] * table[tap, phase] for tap in range(8))
        out[row] = total * ((at >= 0) & (at <= last))
    return out


def semblance(gather, velocities, length=11):
    panel = np.empty((len(velocities), gather.data.shape[1]))
    for row, velocity in enumerate(velocities):
        flat = nmo_linear(gather, velocity)
        parts = flat.sum(axis=0) ** 2, (flat != 0).sum(axis=0) * (flat**2).sum(axis=0)
        top, bottom = ndimage.convolve1d(parts, np.ones(length), mode="constant")
        panel[row] = top / np.maximum(bottom, 1e-30)
    return panel
