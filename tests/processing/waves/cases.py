"""Earths, closed forms and reference records, for the tests and the benchmarks of waves."""

import numpy as np

from processing.earth import ElasticGrid
from processing.waves import Simulation


def ricker(time, frequency):
    square = (np.pi * frequency * time) ** 2
    return (1 - 2 * square) * np.exp(-square)


def misfit(ours, truth):
    return np.linalg.norm(ours - truth) / np.linalg.norm(truth)


def filtered(wavelet, dt, response):
    """The wavelet through ``response(angular frequency)``, in NumPy's sign convention."""
    size = 4 * len(wavelet)
    omega = 2 * np.pi * np.fft.rfftfreq(size, dt)
    omega[0] = 1e-6
    return np.fft.irfft(np.fft.rfft(wavelet, size) * response(omega))[..., : len(wavelet)]


def uniform(size, vp, vs, density=2000.0, spacing=20.0, **quality):
    shape = [round(length / spacing) + 1 for length in size]
    return ElasticGrid(np.full(shape, float(vp)), vs, density, spacing, **quality)


def coast(seed, lossy=False, vp_vs=2.0):
    """600 by 300 m of rough rock, with a hill that runs down under a sea."""
    random = np.random.default_rng(seed)
    x, z = np.ix_(5.0 * np.arange(121), 5.0 * np.arange(61))
    ground = 20 + 0.25 * x + 15 * np.sin(x / 50 + random.uniform(0, 6))
    vp = (2500 + 4 * z) * np.kron(random.uniform(0.8, 1.2, (21, 11)), np.ones((6, 6)))[:121, :61]
    rock = z >= ground
    vs, density = np.where(rock, vp / vp_vs, 0), np.where(rock, 0.3 * vp + 1400, 1000)
    vp = np.where(rock, vp, np.where(z >= 90, 1500, np.nan))
    quality = {"qp": np.where(rock, 40, np.inf), "qs": 20.0} if lossy else {}
    return ElasticGrid(vp, vs, density, 5.0, **quality)


def lamb_misfits(field_data, degrees):
    """Along and across a sloping surface, which the grid gives only as steps."""
    dt, angle = 1e-3, np.radians(degrees)
    time, (cos, sin) = dt * np.arange(1000) - 0.1, (np.cos(angle), np.sin(angle))
    x, z = np.ix_(np.arange(0, 1300, 5.0), np.arange(0, 400 + 1300 * sin, 5.0))
    grid = ElasticGrid(np.where(z * cos >= x * sin, 3200.0, np.nan), 1847.5, 2200, 5.0)
    source, receiver = np.outer([150, 1140], [cos, sin])
    shot = Simulation(grid, source, [receiver], 1.0, 40, "line")
    velocity = shot.run(ricker(time, 14.5), dt, kind="force", direction=(-sin, cos)).velocity[0]
    return [
        misfit(ours, np.interp(time, *np.loadtxt(field_data / f"ref_lamb_surface/{name}").T))
        for ours, name in zip(
            [[cos, sin], [sin, -cos]] @ velocity,
            ("Vx_file_ascii_rec1", "Vz_file_ascii_rec1"),
            strict=True,
        )
    ]


def viscoelastic_misfits(field_data, lossy):
    """Beside three Zener solids, given their speeds and Q at the wavelet's peak."""
    dt, omega, stress_times = 1e-3, 2 * np.pi * 18, 8.841941283e-2 * np.array([1, 0.1, 0.01])

    def relaxed(*times):
        times = np.array(times)
        zener = (1 + 1j * omega * times) / (1 + 1j * omega * stress_times)
        return zener.sum() / np.sum(times / stress_times) if lossy else 1

    shear = 2222.536**2 * relaxed(0.112028084582, 1.093882462934e-2, 1.167173427475e-3)
    bulk = 3297.849**2 - 2222.536**2
    axial = shear + bulk * relaxed(0.109527114743, 1.070028707488e-2, 1.132519034288e-3)
    quality = {"qp": axial.real / axial.imag, "qs": shear.real / shear.imag} if lossy else {}
    grid = uniform((800, 2000), *(1 / np.real(m**-0.5) for m in (axial, shear)), **quality)
    time = dt * np.arange(700) - 0.1
    shot = Simulation(grid, (150, 1300), [(650, 1800)], 0.7, 45, "line", reference_frequency=18)
    misfits = []
    for axis, ours in zip(
        "xz", shot.run(ricker(time, 18), dt, kind="force").velocity[0], strict=True
    ):
        name = f"U{axis}_time_analytical_solution_{'visco' * lossy}elastic.dat"
        when, displacement = np.loadtxt(field_data / "ref_viscoelastic" / name).T
        misfits.append(misfit(ours, np.interp(time, when, np.gradient(displacement, when))))
    return misfits


def edge_echo(vs, frequency, max_frequency, spreading, kind):
    """The greatest change at any receiver, some of them on the edges, when those move far away."""
    dt, traces = 2e-3, []
    wavelet = ricker(dt * np.arange(500) - 1.2 / frequency, frequency)
    for room in (0, 1500):
        grid = uniform((800 + 2 * room, 300 + room), 3000, vs)
        receivers = [(room + x, z) for x in (0, 400, 800) for z in (0, 300)]
        shot = Simulation(grid, (room + 100, 200), receivers, 1.0, max_frequency, spreading)
        traces.append(shot.run(wavelet, dt, kind=kind).velocity)
    return np.max(
        np.abs(traces[0] - traces[1]).max(axis=(1, 2)) / np.abs(traces[1]).max(axis=(1, 2))
    )


def late_motion(grid, source, spreading, steps, frequency=12):
    """The greatest velocity in each tenth of so many steps, over the greatest of all."""
    receivers, dt = [(30, 150), (300, 200), (560, 100), (560, 280)], 0.2 / frequency
    duration = steps * Simulation(grid, source, receivers, 1, frequency, spreading).cost.time_step
    shot = Simulation(grid, source, receivers, duration, frequency, spreading)
    wavelet = ricker(dt * np.arange(100) - 4 / frequency, frequency / 2.5)
    motion = np.abs(shot.run(wavelet, dt).velocity).max(axis=(0, 1))
    return np.array([tenth.max() for tenth in np.array_split(motion, 10)]) / motion.max()
