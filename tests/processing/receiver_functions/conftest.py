"""Receiver functions and raw records of known crusts, from the propagator."""

import numpy as np
import pytest
from obspy import UTCDateTime
from obspy.io.sac import SACTrace

from processing.receiver_functions import Column, Ray, ReceiverFunctions, Station
from processing.receiver_functions.rotation import frame_matrix
from processing.synthetics.plane_waves import plane_wave_response

DT, SIZE = 0.1, 2048
HERTZ = np.fft.rfftfreq(SIZE, DT)


class Synthetic:
    station = Station("XX.ONE", 45.0, -78.0)

    @staticmethod
    def crust(moho=40e3, vp=6500.0, vs=3600.0):
        return Column([0, moho], [vp, 8100], [vs, 4600], [2800, 3300])

    @staticmethod
    def functions(columns, rays, gauss=2.5, frame="zrt"):
        """Exact ones, for one column or one for each ray."""
        columns = [columns] * len(rays) if isinstance(columns, Column) else columns
        pulse, rows = np.exp(-((np.pi * HERTZ / gauss) ** 2)), []
        for column, ray in zip(columns, rays, strict=True):
            mixing = frame_matrix(frame, ray.slowness, column.vp[0], column.vs[0])[:2, :2]
            source, converted = mixing @ plane_wave_response(column, ray.slowness, HERTZ)
            rows.append(np.roll(np.fft.irfft(converted / source * pulse), 100)[:700])
        return ReceiverFunctions(
            np.array(rows) / np.fft.irfft(pulse)[0], DT, -10, rays, gauss, frame
        )

    def fan(self, count=12, station=None):
        turns, slownesses = np.arange(count) * 137.5 % 360, np.linspace(4.2e-5, 7.8e-5, count)
        return [Ray(station or self.station, *pair) for pair in zip(turns, slownesses, strict=True)]

    def write_event(
        self, folder, back_azimuth=60.0, day=1, axes=(0, 90), turn=0, noise=0.002, **more
    ):
        """Three SAC files with P 50 s in. The horizontals point ``turn`` past their ``axes``."""
        random = np.random.default_rng(day)
        source = np.zeros(SIZE)
        source[500:540] = random.normal(size=40) * np.hanning(40)
        response = plane_wave_response(self.crust(), 6e-5, HERTZ)
        up, out = np.fft.irfft(np.fft.rfft(source) * response)
        motion = [up, *(-out * np.cos(np.radians(axis + turn - back_azimuth)) for axis in axes)]
        paths = []
        for data, name, azimuth, tilt in zip(motion, "Z12", (0, *axes), (0, 90, 90), strict=True):
            late = {"Z": 0, "1": 17, "2": 43}[name]
            data = data + noise * random.normal(size=SIZE) + 50 + 0.01 * np.arange(SIZE)
            trace = SACTrace(data=data[late:1500].astype("f4"), delta=DT)
            trace.reftime = UTCDateTime(2020, 1, day)
            headers = {
                "b": late * DT,
                "a": 50.0,
                "user0": 0.06,
                "baz": back_azimuth,
                "kstnm": "ONE",
            }
            headers |= {"kcmpnm": f"BH{name}", "cmpaz": azimuth, "cmpinc": tilt, **more}
            for key, value in headers.items():
                setattr(trace, key, value)
            paths.append(folder / f"{day}.BH{name}.sac")
            trace.write(str(paths[-1]))
        return paths


@pytest.fixture(scope="session")
def synthetic():
    return Synthetic()
