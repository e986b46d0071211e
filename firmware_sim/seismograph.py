"""A cabled seismograph: many channels, started together by the source, that stack its blows."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor

import numpy as np

from firmware_sim.hardware.chance import Stream, generator
from firmware_sim.hardware.front_end import Capture
from firmware_sim.hardware.sigma_delta import Levels, SigmaDelta
from firmware_sim.messages import SECOND
from firmware_sim.profile import Profile
from firmware_sim.records import Header, Kind, sealed
from firmware_sim.settings import SettingsError
from firmware_sim.surroundings import Surroundings

_PULSE_DECAY_S = 3e-4
"""Of the spike that the trigger's wire induces in the cable. Assumed."""
_PULSE_PADDING = 1024
"""Samples on which the spike's ringing may wrap around harmlessly."""


class Seismograph:
    """The channels on one cable. It has no firmware or clock: a computer stamps each record.

    Parameters
    ----------
    profile
        One channel, with a ``[cable]`` table.
    channels
        What each channel's geophone feels, by serial number, in their order along the cable.
    seed
        With its serial number, this fixes a channel's parts and noise.
    executor
        If given, the channels are digitised in its threads, to the same bits.
    """

    def __init__(
        self,
        profile: Profile,
        channels: Mapping[int, Surroundings],
        seed: int,
        *,
        executor: Executor | None = None,
    ) -> None:
        if profile.cable is None or not channels:
            raise SettingsError(f"a seismograph needs channels, and a [cable] in {profile.name}")
        self.profile, self._cable, self._seed = profile, profile.cable, seed
        self._channels = [(SigmaDelta(profile, n, seed), near) for n, near in channels.items()]
        self._map = executor.map if executor else map
        self._images = {serial: bytearray() for serial in channels}
        self._pickup = np.array(
            [generator(seed, serial, Stream.TRIGGER).uniform(0.5, 1) for serial in channels]
        )

    def record(
        self, stamp_ns: int, blows_ns: Sequence[int], start_s: float, end_s: float, rate: int
    ) -> float:
        """Add one record to every channel: the mean of a shot's blows.

        Parameters
        ----------
        stamp_ns
            The time that the record gives to the trigger.
        blows_ns
            The true time of each blow.
        start_s, end_s
            What to keep, in seconds after the trigger; before it, if negative.
        rate
            Samples a second.

        Returns
        -------
        float
            The truth that no crew has: the seconds by which the trigger was late, on average.
            Every arrival in the record is so much too early.
        """
        profile, cable, form = self.profile, self._cable, self.profile.sample_format
        if rate not in profile.sample_rates:
            rates = ", ".join(map(str, sorted(profile.sample_rates)))
            raise SettingsError(f"a {profile.name} cannot sample at {rate}; choose from {rates}")
        first = int(np.floor(round(start_s * rate, 6)))
        count, lead = int(np.ceil(round(end_s * rate, 6))) - first, first * SECOND // rate
        if count <= 0 or not len(blows_ns):
            raise SettingsError("a record needs a blow, and an end that is after its start")
        header = Header(stamp_ns + lead, count, rate, len(profile.channels), Kind.TIMED, form)
        chance = generator(self._seed, 0, Stream.TRIGGER, stamp_ns % 2**64)
        late = chance.normal(cable.trigger_delay_ms, cable.trigger_jitter_ms, len(blows_ns)) / 1e3
        starts = [blow + round(SECOND * s) + lead for blow, s in zip(blows_ns, late, strict=True)]
        stack = self._stack([Capture(at, at, rate, rate, count) for at in starts], first)
        for image, levels in zip(self._images.values(), stack, strict=True):
            if len(image) + header.size <= profile.memory_bytes:
                image += header.pack() + sealed(form.pack(form.encode(levels).T))
        return float(late.mean())

    def image(self, serial: int) -> bytes:
        """A channel's records, laid out as in a recorder's memory."""
        return bytes(self._images[serial])

    def _stack(self, blows: Sequence[Capture], first: int) -> Levels:
        """A sample that clipped in any blow is at full scale in the stack, so that it shows."""
        spike = self._pickup[:, None, None] * self._spike(blows[0], first)
        total, rails = np.zeros((2, len(spike), len(self.profile.channels), blows[0].count))
        full_scale = self.profile.full_scale_counts
        for blow in blows:
            levels = self._sense(blow) + spike
            total += levels
            clipped = np.abs(levels) >= full_scale - 2
            rails[clipped] = np.sign(levels[clipped]) * full_scale
        return np.where(rails, rails, total / len(blows))

    def _sense(self, blow: Capture) -> Levels:
        """Each channel's input, with what leaks in from its two neighbours."""
        own = np.array(list(self._map(lambda c: c[0].input_counts(blow, c[1]), self._channels)))
        leak = own * 10 ** (-self._cable.channel_isolation_db / 20)
        own[1:] += leak[:-1]
        own[:-1] += leak[1:]
        return own

    def _spike(self, blow: Capture, first: int) -> Levels:
        """The trigger's pulse in counts. It enters behind the geophone, at time zero."""
        channel, size = self.profile.channels[0], blow.count + abs(first) + _PULSE_PADDING
        hertz = np.fft.rfftfreq(size, 1 / blow.rate)
        volts = 1e-6 * self._cable.trigger_crosstalk_uv / (1 / _PULSE_DECAY_S + 2j * np.pi * hertz)
        chain = self.profile.electronics(channel.component, blow.rate).at(hertz)
        pulse = np.fft.irfft(blow.rate * volts * chain / channel.volts_per_m_s, size)
        return np.roll(pulse, -first)[: blow.count]
