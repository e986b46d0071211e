"""The usual steps of conditioning for display, in their usual order."""

from dataclasses import dataclass

from processing.arrays import Floats
from processing.gather import Gather
from processing.traces import attributes, filters, gain
from processing.traces.deconvolution import deconvolve
from processing.traces.wavelets import extract_wavelets, stack_wavelets


@dataclass(frozen=True)
class Recipe:
    """Windows in seconds and frequencies in Hz. A step that is ``None`` is left out.

    Attributes
    ----------
    wavelet : the length of a wavelet to extract from the gather and divide out of it.
    band : low and high corners; 0 leaves a side open.
    """

    median: float | None = None
    notch: float | None = None
    boost: float | None = None
    wavelet: float | None = None
    band: tuple[float, float] | None = None
    causal: bool = False
    agc: float | None = None
    envelope: bool = False

    def apply(self, gather: Gather, onsets: Floats | None = None) -> Gather:
        """The gather after each step. ``onsets`` are as for ``extract_wavelets``."""
        if self.median is not None:
            gather = filters.median_filter(gather, self.median)
        if self.notch is not None:
            gather = filters.notch(gather, self.notch, causal=self.causal)
        if self.boost is not None:
            gather = gain.boost_spectrum(gather, self.boost)
        if self.wavelet is not None:
            wavelet = stack_wavelets(extract_wavelets(gather, self.wavelet, onsets=onsets))
            gather = deconvolve(gather, wavelet)
        if self.band is not None:
            low, high = self.band
            gather = filters.bandpass(gather, low or None, high or None, causal=self.causal)
        if self.agc is not None:
            gather = gain.agc(gather, self.agc)
        return attributes.envelope(gather) if self.envelope else gather
