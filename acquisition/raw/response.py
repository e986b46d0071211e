"""A profile's response as the stages of a StationXML channel."""

import math

import numpy as np
from obspy.core.inventory import (
    CoefficientsTypeResponseStage,
    FIRResponseStage,
    InstrumentSensitivity,
    PolesZerosResponseStage,
    Response,
)

from firmware_sim import Profile
from firmware_sim import Response as Roots
from firmware_sim.response import geophone


def staged_response(profile: Profile, component: str, rate: int) -> Response:
    """The sensor, the analog chain, the converter and any decimation filter, from m/s to counts.

    Gains are stated in the middle of the pass band, on a logarithmic scale.
    """
    channel, electronics = profile.channel(component), profile.electronics(component, rate)
    low, high = profile.passband(rate, component)
    hertz = float(f"{math.sqrt(low * high):.2g}")
    per_volt = 2 ** (profile.converter.gain_steps - 1) / (profile.converter.step_mv / 1000)
    sensor, fir = geophone(channel.frequency_hz, channel.damping), electronics.fir
    analog_gain = electronics.gain / channel.volts_per_m_s / per_volt
    stages = [
        _analog(1, Roots(sensor.zeros, sensor.poles, channel.volts_per_m_s), hertz, "M/S"),
        _analog(2, Roots(electronics.zeros, electronics.poles, analog_gain), hertz, "V"),
        CoefficientsTypeResponseStage(
            *(3, per_volt, hertz, "V", "COUNTS", "DIGITAL"),
            numerator=[1.0],
            denominator=[],
            **_decimation(fir.rate if fir else rate, 1),
        ),
    ]
    if fir:
        delay = float(np.arange(len(fir.taps)) @ fir.taps) / fir.rate
        stages.append(
            FIRResponseStage(
                *(4, float(np.abs(fir.at(hertz))), hertz, "COUNTS", "COUNTS"),
                coefficients=fir.taps.tolist(),
                **_decimation(fir.rate, round(fir.rate / rate), delay, fir.advance_s),
            )
        )
    overall = math.prod(stage.stage_gain for stage in stages)
    sensitivity = InstrumentSensitivity(overall, hertz, "M/S", "COUNTS")
    return Response(instrument_sensitivity=sensitivity, response_stages=stages)


def _analog(number: int, roots: Roots, hertz: float, units: str) -> PolesZerosResponseStage:
    gain = float(np.abs(roots.at(hertz)))
    return PolesZerosResponseStage(
        *(number, gain, hertz, units, "V", "LAPLACE (RADIANS/SECOND)", hertz),
        zeros=roots.zeros.tolist(),
        poles=roots.poles.tolist(),
        normalization_factor=roots.gain / gain,
    )


def _decimation(
    rate: float, factor: int, delay_s: float = 0.0, correction_s: float = 0.0
) -> dict[str, float]:
    return {
        "decimation_input_sample_rate": rate,
        "decimation_factor": factor,
        "decimation_offset": 0,
        "decimation_delay": delay_s,
        "decimation_correction": correction_s,
    }
