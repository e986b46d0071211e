"""How much of an Earth a section needs, and that much of it on a grid."""

import math

import numpy as np
from scipy import ndimage

from processing.arrays import Floats
from processing.earth.elastic import ElasticGrid
from processing.earth.interface import Earth

MOST_NODES = 6e6
"""In a section that is to be solved."""
BYTES_A_NODE = 100
TRIAL_NODES = 100_000
"""In one from which the cost of solving is judged."""

_SOUNDED = np.append(0, np.geomspace(1e-5, 1, 600))
"""The depths at which the Earth is sounded, as shares of the deepest."""
_THINNEST = 0.5
"""Metres that are sounded, however little is described."""
_CONTRAST = 0.01
"""A change of impedance that stands out so far from its neighbours is a reflector."""
_BENEATH = 1.25
"""A section goes down to so many times the depth of its last reflector."""


def sound(
    earth: Earth, ends: Floats, reach: float, duration: float, buried: float
) -> tuple[float, float]:
    """The z to which waves matter between two map positions, and the slowest speed above that.

    First arrivals dive by less than half of ``reach``, the longest offset. Beneath that, only a
    reflector whose echo returns within ``duration`` seconds can be heard. ``buried`` is the depth
    of the deepest source or receiver.
    """
    places = np.linspace(ends[0], ends[1], 33)
    ground = earth.surface(places)[:, np.newaxis]
    z = ground + _SOUNDED * np.maximum(earth.base(places)[:, np.newaxis] - ground, _THINNEST)
    x, y = places.T[..., np.newaxis]
    rock = earth.materials_at(x, y, z + 1e-6)
    heard = 2 * np.cumsum(np.diff(z, prepend=ground) / rock.vp, axis=1) <= duration
    change = np.diff(np.log(rock.density * rock.vp), axis=1)
    reflects = np.abs(change - ndimage.median_filter(change, (1, 5))) > _CONTRAST
    last = np.max((z - ground)[:, 1:], where=reflects & heard[:, 1:], initial=0)
    depth = min(max(reach / 2, _BENEATH * last), np.max((z - ground)[heard]))
    depth = max(depth, 2 * buried, reach / 100)
    speeds = np.where(rock.vs > 0, rock.vs, rock.vp)[z <= ground + depth]
    return float(ground.max() + depth), float(speeds.min())


def sample_section(
    earth: Earth, ends: Floats, bottom: float, spacing: float, most_nodes: float
) -> tuple[ElasticGrid, float]:
    """The Earth down to ``bottom``, at this spacing or the finest that fits; and its first z."""
    start, end = ends
    length = math.dist(start, end)
    height = bottom - earth.surface(np.linspace(start, end, 100)).min()
    spacing = min(spacing, length / 50, height / 20)
    spacing = max(spacing, math.sqrt(length * height / most_nodes))
    shares = spacing / length * np.arange(length / spacing + 1)
    top = float(earth.surface(start + np.outer(shares, end - start)).min())
    return earth.sample(start, end, (top, bottom), spacing), top
