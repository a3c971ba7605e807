"""Functions stored at the Gauss points of adjoining panels."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from aloha_sweep.base.arrays import FloatArray, IntArray

ORDER = 16
_POINTS, _WEIGHTS = legendre.leggauss(ORDER)
_TO_SERIES = np.linalg.inv(legendre.legvander(_POINTS, ORDER - 1))
_ANTIDERIVATIVES = legendre.legint(_TO_SERIES, lbnd=-1)
# Row j integrates over [-1, point j], and the last row over all of [-1, 1].
RUNNING_INTEGRAL = np.vstack([legendre.legvander(_POINTS, ORDER) @ _ANTIDERIVATIVES, _WEIGHTS])


class Panels(NamedTuple):
    edges: FloatArray

    @property
    def half_widths(self) -> FloatArray:
        """The half width of each node's panel."""
        return np.repeat(np.diff(self.edges) / 2, ORDER)

    @property
    def nodes(self) -> FloatArray:
        left, width = self.edges[:-1, None], np.diff(self.edges)[:, None]
        return (left + width * (_POINTS + 1) / 2).ravel()

    @property
    def weights(self) -> FloatArray:
        return (np.diff(self.edges)[:, None] * _WEIGHTS / 2).ravel()

    def _locate(self, points: FloatArray) -> tuple[IntArray, FloatArray]:
        panel = np.clip(np.searchsorted(self.edges, points) - 1, 0, self.edges.size - 2)
        left, right = self.edges[panel], self.edges[panel + 1]
        return panel, np.clip(2 * (points - left) / (right - left) - 1, -1, 1)

    def interpolation(self, points: FloatArray) -> tuple[IntArray, FloatArray]:
        """For each point, its panel's first node and the weights of that panel's nodes."""
        panel, local = self._locate(points)
        return panel * ORDER, legendre.legvander(local, ORDER - 1) @ _TO_SERIES

    def integral_to(self, point: float) -> tuple[int, FloatArray]:
        """The panel of `point`, and the row of a running integral that ends there."""
        panel, local = self._locate(np.array([point]))
        return int(panel[0]), (legendre.legvander(local, ORDER) @ _ANTIDERIVATIVES)[0]
