"""Components that unlike instruments recorded."""

import numpy as np
import pytest
from obspy.core.inventory import Channel, Inventory, Network, Response, Station
from obspy.core.inventory.response import InstrumentSensitivity
from obspy.io.sac import SACTrace
from scipy import signal

from processing.receiver_functions import Ray, read_functions

EQUALISED = "responses differ, and are equalised"


def seismometer(period, gain):
    """Zeros, poles and gain."""
    pole = 2 * np.pi / period * (-0.707 + 0.707j)
    return [0j, 0j], [pole, pole.conjugate()], gain


def with_stages(zeros, poles, gain):
    level = abs(signal.freqs_zpk(zeros, poles, 1, [2 * np.pi])[1][0])
    return Response.from_paz(
        zeros, poles, gain * level, output_units="COUNTS", normalization_factor=1 / level
    )


def gain_alone(zeros, poles, gain):
    return Response(instrument_sensitivity=InstrumentSensitivity(gain, 1, "M/S", "COUNTS"))


@pytest.fixture
def misfit(synthetic, tmp_path, shotpoint):
    """Record an earthquake, and give the greatest error of its results, and the conventions."""

    def run(sensors, describe, *options, **headers):
        channels = []
        paths = synthetic.write_event(tmp_path, knetwk="XX", noise=0, **headers)
        for path, sensor in zip(paths, sensors, strict=True):
            trace = SACTrace.read(str(path))
            hertz = np.fft.rfftfreq(8192, trace.delta)
            response = signal.freqs_zpk(*sensor, 2 * np.pi * hertz)[1]
            ground = trace.data - 50 - 0.01 * (trace.b / trace.delta + np.arange(trace.npts))
            recorded = np.fft.irfft(np.fft.rfft(ground, 8192) * response)[: trace.npts]
            trace.data = recorded.astype("f4")
            trace.write(str(path))
            channels.append(Channel(trace.kcmpnm, "", 45, -78, 0, 0, response=describe(*sensor)))
        network = Network("XX", [Station("ONE", 45, -78, 0, channels=channels)])
        Inventory([network]).write(str(tmp_path / "one.xml"), "STATIONXML")
        out = tmp_path / "out"
        command = "rf", "compute", *paths, tmp_path / "one.xml", "--out", out, "--force", "--json"
        said = shotpoint(*command, "--min-fit-percent", 0, *options).json["conventions"]
        exact = synthetic.functions(synthetic.crust(), [Ray(synthetic.station, 60, 6e-5)])
        radial, transverse = (read_functions([out], component=c).at(exact.lags) for c in "RT")
        return max(np.abs(radial - exact.data).max(), np.abs(transverse).max()), said

    return run


@pytest.mark.parametrize(
    ("sensors", "describe"),
    [
        ([seismometer(120, 1500), seismometer(5, 800), seismometer(10, 2000)], with_stages),
        ([seismometer(2, 300), seismometer(60, 800), seismometer(60, 800)], with_stages),
        ([seismometer(60, 1500), seismometer(60, 750), seismometer(60, -2000)], gain_alone),
    ],
)
def test_unlike_instruments_give_the_exact_answer(misfit, sensors, describe):
    error, said = misfit(sensors, describe)
    assert (error < 0.015, said[EQUALISED]) == (True, 1)
    assert misfit(sensors, describe, "--no-equalise")[0] > 0.1


def test_ground_motion_and_like_instruments_are_left_alone(misfit):
    alike, gains = [seismometer(60, 1)] * 3, iter([1, 2, 3])
    for error, said in (
        misfit(alike, with_stages),
        misfit(alike, lambda *_: gain_alone([], [], next(gains)), idep="ivel"),
    ):
        assert (error < 0.015, EQUALISED in said) == (True, False)


def test_a_missing_response_is_mentioned(misfit):
    responses = iter([with_stages(*seismometer(60, 1)), None, None])
    _, said = misfit([seismometer(60, 1)] * 3, lambda *_: next(responses))
    assert "responses cannot be compared, and are taken to be alike" in said
