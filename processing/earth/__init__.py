"""Earth models: layers, which rays are traced through, and grids, which tomography solves for."""

from processing.earth.elastic import ElasticGrid
from processing.earth.grid import GridModel
from processing.earth.interface import Earth
from processing.earth.layered import LayeredModel, Rock
from processing.earth.volume import LayeredVolume

__all__ = ["Earth", "ElasticGrid", "GridModel", "LayeredModel", "LayeredVolume", "Rock"]
