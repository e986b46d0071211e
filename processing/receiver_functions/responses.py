"""Components whose instruments differ, brought to one response.

A receiver function is a ratio, so whatever the components share divides out, and no response has
to be removed. Only their differences matter.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from processing.arrays import Floats
from processing.formats.xml_metadata import velocity_response
from processing.traces.samples import ratio


class Responses:
    """The responses that StationXML gives one station's components, the vertical's first."""

    def __init__(self, responses: Sequence[Any]) -> None:
        """Each is an ObsPy ``Response``, or None. What cannot be evaluated is not ``known``."""
        self._responses = responses
        self._filters: dict[tuple[int, float], NDArray[np.complex128]] = {}
        try:
            values = self._at(np.geomspace(0.01, 2, 12))
        except Exception:  # ObsPy raises many kinds, plain Exception among them
            values = np.zeros((1, 1), complex)
        self.known = bool(np.isfinite(values).all() and values.all())
        self.differ = self.known and not np.allclose(values, values[0], rtol=1e-3, atol=0)

    def equalised(self, samples: Floats, dt: float) -> Floats:
        """Tapered traces, ``(components, samples)``, as if one instrument had made them all."""
        count = samples.shape[1]
        size = 2 * fft.next_fast_len(count, real=True)
        if (size, dt) not in self._filters:
            self._filters[size, dt] = _to_common(self._at(fft.rfftfreq(size, dt)))
        return fft.irfft(fft.rfft(samples, size) * self._filters[size, dt], size)[:, :count]

    def _at(self, frequencies: Floats) -> NDArray[np.complex128]:
        """Counts for each m/s. Unless all have stages, the overall gains have to serve."""
        if all(response.response_stages for response in self._responses):
            return np.array([velocity_response(each, frequencies) for each in self._responses])
        gains = [response.instrument_sensitivity for response in self._responses]
        if len({str(gain.input_units).upper() for gain in gains}) > 1:
            raise ValueError("gains in different units cannot be compared")
        return np.outer([gain.value for gain in gains], np.ones(len(frequencies), complex))


def _to_common(responses: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """Filters to the vertical's phase and about the weakest amplitude, so no noise is raised."""
    power = np.abs(responses) ** 2
    inverse = ratio(np.ones(1), power) * power.all(axis=0)
    gains = np.sqrt(ratio(inverse, inverse.mean(axis=0)))
    return gains * np.exp(1j * (np.angle(responses[0]) - np.angle(responses)))
