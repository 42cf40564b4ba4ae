"""Cost curves from evidence, by penalised least squares.

Each curve is the agent's typical curve plus a deviation of its own. The typical curve has a value
at every knot and draws on all samples, so it can bend sharply. A deviation is a short spline in
log ARSS. How deviations vary is learned from all the curves together, so a curve with few samples
takes its shape from the others.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mmemq_algorithms.planning.curves import CostCurves
from mmemq_algorithms.planning.evidence import Evidence
from mmemq_envs.arrays import Array, Floats, Ints

__all__ = ["fit_curves"]

_SPLINES = 12
_ROUNDS = 3
_REWEIGHTINGS = 8
_MISFIT = 1e-3
"""No equation is trusted beyond this share of the costs' standard deviation."""


class _Normal(NamedTuple):
    """The normal equations in the typical curve g and each curve's spline coefficients r.

    typical·g + Σ crossᵀ·r = typical_target, and for each curve cross·g + own·r = own_target.
    """

    typical: Floats
    typical_target: Floats
    cross: Floats
    own: Floats
    own_target: Floats


def fit_curves(evidence: Evidence, like: CostCurves, smoothing: float) -> CostCurves:
    """Curves with the knots and shape of `like`. With more `smoothing` they bend less."""
    cells, stations = like.tried.shape
    knots, values, tried = curves = CostCurves.unknown(like.knots, cells, stations)
    if not len(evidence.cost):
        return curves
    tried[evidence.cell, evidence.station] = True
    owner = (np.cumsum(tried) - 1)[evidence.cell * stations + evidence.station]
    centre, scale = evidence.cost.mean(), evidence.cost.std() or 1.0
    weights = 1 / (evidence.variance / scale**2 + _MISFIT**2)
    splines = _splines(np.log(knots))
    normal = _normal(evidence.mixture, owner, (evidence.cost - centre) / scale, weights, splines)
    typical, deviations = _solve(normal, np.log(knots), smoothing)
    values += centre + scale * typical
    values[tried] += scale * deviations @ splines.T
    return curves


def _splines(places: Floats) -> Floats:
    """Evenly spaced cubic B-splines at `places`, (knots, splines)."""
    along = (places - places[0]) / (places[-1] - places[0]) * (_SPLINES - 3)
    away = np.abs(along[:, None] + 1 - np.arange(_SPLINES))
    return np.asarray((np.maximum(2 - away, 0) ** 3 - 4 * np.maximum(1 - away, 0) ** 3) / 6)


def _normal(
    mixture: sparse.csr_array, owner: Ints, costs: Floats, weights: Floats, splines: Floats
) -> _Normal:
    narrow = mixture @ sparse.csr_array(splines)
    columns = narrow.indices + _SPLINES * np.repeat(owner, np.diff(narrow.indptr))
    shape = (len(owner), _SPLINES * (owner.max() + 1))
    wide = sparse.csr_array((narrow.data, columns, narrow.indptr), shape=shape)
    by_knot, by_spline = ((sparse.diags_array(weights) @ x).T.tocsr() for x in (mixture, wide))
    return _Normal(
        typical=(by_knot @ mixture).toarray(),
        typical_target=np.asarray(by_knot @ costs),
        cross=(by_spline @ mixture).toarray().reshape(-1, _SPLINES, len(splines)),
        own=(by_spline @ narrow).toarray().reshape(-1, _SPLINES, _SPLINES),
        own_target=np.asarray(by_spline @ costs).reshape(-1, _SPLINES),
    )


def _solve(normal: _Normal, places: Floats, smoothing: float) -> tuple[Floats, Floats]:
    """Alternate between the curves and the covariance of their deviations."""
    steps = np.arange(_SPLINES)
    vague = np.exp(-0.5 * ((steps[:, None] - steps) / 4) ** 2) + 1e-4 * np.eye(_SPLINES)
    covariance = vague
    for _ in range(_ROUNDS):
        uncertainty = np.linalg.inv(normal.own + np.linalg.inv(covariance))
        typical = _typical_curve(normal, uncertainty, places, smoothing)
        targets = normal.own_target - normal.cross @ typical
        for _ in range(_REWEIGHTINGS):
            uncertainty = np.linalg.inv(normal.own + np.linalg.inv(covariance))
            deviations = np.einsum("cij,cj->ci", uncertainty, targets)
            moments = deviations.T @ deviations + uncertainty.sum(axis=0)
            covariance = (moments + 0.01 * vague) / (len(deviations) + 0.01)
    return typical, deviations


def _typical_curve(normal: _Normal, uncertainty: Array, places: Floats, smoothing: float) -> Array:
    """Eliminate the deviations, and solve with a penalty on the total change of slope.

    Unlike a penalty on its square, that keeps a step sharp and irons out ripples elsewhere.
    """
    cross = normal.cross.reshape(-1, len(places))
    explained = (uncertainty @ normal.cross).reshape(cross.shape)
    matrix = normal.typical - cross.T @ explained
    target = normal.typical_target - explained.T @ normal.own_target.ravel()
    gaps = np.maximum(np.diff(places), 1e-3)
    slopes = np.diff(np.eye(len(places)), axis=0) / gaps[:, None]
    bends = np.diff(slopes, axis=0)
    matrix += 1e-3 * (slopes.T * gaps) @ slopes
    sizes = np.ones(len(bends))
    for _ in range(_REWEIGHTINGS):
        typical = np.linalg.solve(matrix + smoothing * (bends.T / sizes) @ bends, target)
        sizes = np.abs(bends @ typical) + 1e-3
    return typical
