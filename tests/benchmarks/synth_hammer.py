"""Real hammer blows beside the waves in their own tomogram, with assumed Vs and Q.

Results are kept in pytest's cache, with their pictures; ``--cache-clear`` solves them again.
"""

import numpy as np
import pytest
from scipy import ndimage, signal

from processing.formats import read_gathers
from processing.traces import bandpass

SHOTS, SECONDS, TOP = ("1", "5", "10"), 0.7, 100
BAND = 8, 70


def spectrum(gathers):
    """The peak of the traces' mean normalised spectrum, and where it is half as high, in Hz."""
    spectra = []
    for gather in gathers:
        data = gather.data[gather.offsets > 10] * signal.windows.tukey(gather.data.shape[1], 0.05)
        sizes = np.abs(np.fft.rfft(data, round(2 / gather.dt)))
        spectra += list(sizes / np.linalg.norm(sizes, axis=1, keepdims=True))
    mean = ndimage.uniform_filter1d(np.mean(spectra, axis=0), 9)
    strong = np.flatnonzero(mean > mean.max() / 2) / 2
    return mean.argmax() / 2, strong[0], strong[-1]


def decay(gathers):
    """The power of offset as which each gather's largest motion falls, beyond 10 m."""
    powers = []
    for gather in gathers:
        far, peaks = gather.offsets > 10, np.abs(bandpass(gather, *BAND).data).max(axis=1)
        powers.append(np.polyfit(np.log(gather.offsets[far]), np.log(peaks[far]), 1)[0])
    return np.array(powers)


def ground_roll(gathers):
    """Metres a second: the median speed of the envelope's peak, beyond 20 m."""
    speeds = []
    for gather in gathers:
        far = gather.select(gather.offsets > 20)
        envelopes = np.abs(signal.hilbert(bandpass(far, *BAND).data))
        speeds += list(far.offsets / far.times[envelopes.argmax(axis=1)])
    return np.median(speeds)


@pytest.mark.filterwarnings("ignore::processing.InputWarning")
def test_spectrum_and_decay_are_like_the_real_ones(field_data, shotpoint, cache):
    data, out = field_data / "shots_refrapy_rollalong", cache.mkdir("synth_hammer")
    if not (out / "model.nc").exists():
        assert shotpoint("tomo", data / "field_example_02.sgt", "--out", out).status == 0
    sets = {"Real": [], "Synthetic": []}
    for shot in SHOTS:
        (real,) = read_gathers(record := data / f"{shot}.dat")
        sets["Real"].append(real.with_data(real.data[:, real.times <= SECONDS], "cut"))
        if not (folder := out / f"shot-{shot}").exists():
            options = f"--source hammer --max-frequency-hz {TOP} --to-s {SECONDS}".split()
            made = shotpoint("synth", out, "--observed", record, *options, "--out", folder)
            assert made.status == 0, made.stderr
        sets["Synthetic"] += read_gathers(folder / "synthetic.sgy")
    for name, gathers in sets.items():
        print(name, "peak {} Hz, half from {} to {};".format(*spectrum(gathers)), end=" ")
        print(f"decay {decay(gathers).round(2)}; ground roll {ground_roll(gathers):.0f} m/s")
    print(f"See section.png in the folders of {out}")
    assert spectrum(sets["Synthetic"])[0] == pytest.approx(spectrum(sets["Real"])[0], rel=0.5)
    assert decay(sets["Synthetic"]).mean() == pytest.approx(decay(sets["Real"]).mean(), abs=0.7)
