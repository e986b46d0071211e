"""A real sea-floor record beside the waves in its line's published model.

Results are kept in pytest's cache, with their pictures; ``--cache-clear`` solves them again.
"""

import csv
from itertools import pairwise

import numpy as np
import pytest
from scipy import ndimage, signal

from processing.earth import GridModel
from processing.formats import read_gathers, write_model
from processing.traces import bandpass

INSTRUMENT_KM, WATER_DEPTH, BAND = 69.7, 1130, (3, 9)
STACKED = 9
CLOSE = 500 / BAND[1] + 30
"""Milliseconds: half the shortest period, and the picks' own error."""
MEASURED = {"PmP": 150, "Water multiple": 100}
"""Milliseconds: the manual's limits for the phases that come less close, stack by stack."""


def published_model(path):
    """A VM Tomography file, resampled so that its boundaries are sharp."""
    nx, _, nz, count = np.fromfile(path, "<i4", 4)
    low, high, _, slowness, tops, _ = np.split(
        np.fromfile(path, "<f4", offset=16), np.cumsum([3, 3, 3, nx * nz, count * nx])
    )
    x, z = np.linspace(low[0], high[0], nx), np.linspace(low[2], high[2], nz)
    fine = np.arange(0, 30, 0.02)
    velocity = np.empty((nx, len(fine)))
    for column, own, bounds in zip(
        velocity, slowness.reshape(nx, nz), tops.reshape(count, nx).T, strict=True
    ):
        column[:] = 1 / np.interp(fine, z, own)
        for top, base in pairwise(bounds):
            if (nodes := (z > top + 0.01) & (z < base - 0.01)).any():
                within = (fine >= top) & (fine < base)
                column[within] = 1 / np.interp(fine[within], z[nodes], own[nodes])
    return GridModel((1000 * x, 1000 * fine), 1000 * velocity)


def arrival(gather, rows, times, window):
    """The delay after ``times``, and the height, of the envelope's peak in stacks along them."""
    lags = np.arange(window[0] - 0.5, window[1] + 0.5, 0.002)
    at = (np.add.outer(times, lags) - gather.start) / gather.dt
    aligned = [ndimage.map_coordinates(gather.data[r], [a]) for r, a in zip(rows, at, strict=True)]
    stacks = np.reshape(aligned[: len(rows) // STACKED * STACKED], (-1, STACKED, len(lags)))
    inside = (lags >= window[0]) & (lags <= window[1])
    envelopes = np.abs(signal.hilbert(stacks.mean(axis=1)))[:, inside]
    return lags[inside][envelopes.argmax(axis=1)], envelopes.max(axis=1)


def quartiles(values, form):
    low, middle, high = np.percentile(values, [25, 50, 75])
    return f"{middle:{form}} ({low:{form}} to {high:{form}}; {len(values)} stacks)"


def both(ratios):
    return f"real {quartiles(ratios[0], '.2f')}, synthetic {quartiles(ratios[1], '.2f')}"


@pytest.mark.filterwarnings("ignore::processing.InputWarning")
def test_phases_show_where_the_real_record_has_them(field_data, shotpoint, cache):
    data, out = field_data / "wideangle_goc_obs30", cache.mkdir("synth_obs")
    record = data / "ew0210_o30.segy"
    if not (out / "synthetic.sgy").exists():
        write_model(out / "model.nc", published_model(data / "goc_l26.15.00.vm"))
        options = f"--reduced-km-s 7 --shot-km {INSTRUMENT_KM} --vp-vs 1.8 --max-frequency-hz 13"
        made = shotpoint("synth", out / "model.nc", "--observed", record, "--out", out,
                         *options.split(), "--to-s", 5)  # fmt: skip
        assert made.status == 0, made.stderr
        print(made.stderr, made.stdout)
    (real,), (synthetic,) = read_gathers(record, reduced=7000), read_gathers(out / "synthetic.sgy")
    gathers = [bandpass(gather, *BAND) for gather in (real, synthetic)]
    picks = {"Pg": {}, "PmP": {}}
    for row in csv.DictReader((data / "picks_by_trace.csv").read_text().splitlines()):
        picks[row["phase"]][int(row["trace"])] = float(row["t_shot_s"])

    def measured(phase, rows, window=(-0.2, 0.25)):
        times = [picks[phase][row] for row in rows]
        return np.swapaxes([arrival(gather, rows, times, window) for gather in gathers], 0, 1)

    multiple = 2 * WATER_DEPTH * np.sqrt(1500**-2 - 6500**-2)
    clear = [row for row in sorted(picks["Pg"]) if 8e3 < real.offsets[row] < 25e3]
    echo, misfits = (multiple - 0.25, multiple + 0.25), {}
    for name, phase, rows, window in (
        ("Pg", "Pg", sorted(picks["Pg"]), (-0.2, 0.25)),
        ("PmP", "PmP", sorted(picks["PmP"]), (-0.2, 0.25)),
        ("Water multiple", "Pg", clear, echo),
    ):
        for side, sign in (("west", -1), ("east", 1)):
            own = [row for row in rows if sign * real.signed_offsets[row] > 0]
            lags = 1000 * measured(phase, own, window)[0]
            print(f"{name}, {side}: synthetic less real, {quartiles(lags[1] - lags[0], '+.0f')} ms")
            print("  after the pick: real {:.0f} ms, synthetic {:.0f}".format(*np.median(lags, 1)))
            misfits.setdefault(name, []).extend(np.abs(lags[1] - lags[0]))

    apart = [r for r in sorted(picks["PmP"]) if picks["PmP"][r] - picks["Pg"].get(r, np.inf) > 0.35]
    for side in (-1, 1):
        rows = [row for row in apart if side * real.signed_offsets[row] > 0]
        if len(rows) >= STACKED:
            ratios = measured("PmP", rows, (-0.12, 0.2))[1] / measured("Pg", rows, (-0.12, 0.2))[1]
            span = real.signed_offsets[rows] / 1000
            print(f"PmP/Pg from {span.min():.0f} to {span.max():.0f} km: {both(ratios)}")
    ratios = measured("Pg", clear, echo)[1] / measured("Pg", clear)[1]
    print(f"Multiple/Pg: {both(ratios)}")
    print(f"See {out / 'section.png'}")
    for name, own in misfits.items():
        print(f"{name} is off by a median of {np.median(own):.0f} ms")
        assert np.median(own) < MEASURED.get(name, CLOSE)
