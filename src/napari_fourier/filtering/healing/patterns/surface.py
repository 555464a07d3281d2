"""Smooth surfaces through noisy values on a grid of cells: penalised cubic splines."""

import math
from functools import lru_cache

import numpy as np
from scipy import linalg
from scipy.interpolate import BSpline

from ...parameters import Array
from ..spectra.background import TINY
from ..spectra.bins import Shape

DEGREE = 3
#: There is a knot every this many cells.
CELLS_PER_KNOT = 4
#: The stiffnesses that are tried, as multiples of the mean weight of a cell, stiffest first.
STIFFNESSES = 10.0 ** np.arange(5, -4, -1)
#: The search ends at a cost that is this much above the least so far.
HOPELESS = 20


class Surfaces:
    """All the splines over a plane that is cut into `cells`. One is a matrix of coefficients.

    Roughness is measured by differences of the given `order`. With 3, a quadratic costs nothing,
    so a surface keeps its curvature across cells of which nothing is known.
    """

    def __init__(self, cells: Shape, order: int) -> None:
        self.cells = cells
        self._spans = [max(1, count // CELLS_PER_KNOT) for count in cells]
        self._down, self._across = map(_basis, cells, self._spans)
        #: The shape of a surface's coefficients.
        self.shape = self._down.shape[1], self._across.shape[1]
        down, across = (np.eye(count) for count in self.shape)
        self._roughness = sum(
            math.comb(order, k)
            * self._normal(np.diff(down, k, axis=0), None, np.diff(across, order - k, axis=0))
            for k in range(order + 1)
        )

    def on(self, shape: Shape, coefficients: Array) -> Array:
        """A surface at the middle of each cell or pixel of a grid."""
        down, across = (b.astype(coefficients.dtype) for b in map(_basis, shape, self._spans))
        values: Array = down @ coefficients @ across.T
        return values

    def through(self, values: Array, weights: Array) -> Array:
        """The surface at the likeliest stiffness. `weights` are one over the variances."""
        normal = self._normal(self._down, weights, self._across)
        target = (self._down.T @ (weights * values) @ self._across).ravel()
        best, least = np.zeros(self.shape), np.inf
        for stiffness in STIFFNESSES * weights.mean():
            solved, log_determinant = self._solve(normal, stiffness, target)
            # Twice the negative log-evidence, but for a constant.
            cost = log_determinant - len(target) * np.log(stiffness) - target @ solved.ravel()
            if cost > least + HOPELESS:
                break
            if cost < least:
                best, least = solved, cost
        return best

    def through_with(self, stiffness: float, values: Array, weights: Array) -> Array:
        normal = self._normal(self._down, weights, self._across)
        target = self._down.T @ (weights * values) @ self._across
        return self._solve(normal, stiffness, target.ravel())[0]

    def _solve(self, normal: Array, stiffness: float, target: Array) -> tuple[Array, float]:
        matrix = normal + stiffness * self._roughness
        matrix[0] += 1e-11 * matrix[0].max() + TINY  # so that it can always be solved
        factor = linalg.cholesky_banded(matrix, lower=True, check_finite=False)
        solved = linalg.cho_solve_banded((factor, True), target, check_finite=False)
        return solved.reshape(self.shape), 2 * float(np.log(factor[0]).sum())

    def _normal(self, down: Array, weights: Array | None, across: Array) -> Array:
        """The normal matrix of a separable design, as the diagonals that LAPACK takes."""
        if weights is None:
            weights = np.ones((len(down), len(across)))
        width, reach = self.shape[1], DEGREE + 1
        diagonals = np.zeros((reach * width + reach + 1, self.shape[0] * width))
        pairs_across = {b: _neighbour_products(across, b) for b in range(-reach, reach + 1)}
        for a in range(reach + 1):
            summed = _neighbour_products(down, a).T @ weights
            for b, pairs in pairs_across.items():
                if a or b >= 0:
                    diagonals[a * width + b] += (summed @ pairs).ravel()
        return diagonals


def _neighbour_products(basis: Array, offset: int) -> Array:
    """Each column times the one `offset` further on, or 0 if there is none."""
    others = np.arange(basis.shape[1]) + offset
    exists = (others >= 0) & (others < basis.shape[1])
    products: Array = basis * basis.take(others, axis=1, mode="clip") * exists
    return products


@lru_cache(maxsize=16)
def _basis(count: int, spans: int) -> Array:
    """A column for each B-spline, sampled at the middles of `count` cells."""
    knots = np.arange(-DEGREE, spans + DEGREE + 1) / spans
    basis: Array = BSpline.design_matrix((np.arange(count) + 0.5) / count, knots, DEGREE).toarray()
    return basis
