"""The usual steps of conditioning for display, in their usual order."""

from dataclasses import dataclass

from processing.gather import Gather
from processing.traces import attributes, filters, gain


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
    wavelet: float | None = None
    boost: float | None = None
    band: tuple[float, float] | None = None
    causal: bool = False
    agc: float | None = None
    envelope: bool = False

    def apply(self, gather: Gather) -> Gather:
        """The gather after each step."""
        if self.median is not None:
            gather = filters.median_filter(gather, self.median)
        if self.notch is not None:
            gather = filters.notch(gather, self.notch, causal=self.causal)
        if self.boost is not None:
            gather = gain.boost_spectrum(gather, self.boost)
        if self.band is not None:
            low, high = self.band
            gather = filters.bandpass(gather, low or None, high or None, causal=self.causal)
        if self.agc is not None:
            gather = gain.agc(gather, self.agc)
        return attributes.envelope(gather) if self.envelope else gather
