"""Minimising the terms: a Gauss-Newton step where one works, and scipy's trust region where it fails.

scipy's alone takes about twice as long: see `docs/performance.md`.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import least_squares
from scipy.sparse.linalg import LinearOperator

from gravicap_app.data.findings import FitError
from gravicap_app.data.record import Bools, Floats, Ints
from gravicap_app.physics.dual import Dual
from gravicap_app.solve.scene import Scene
from gravicap_app.solve.term import Term
from gravicap_app.solve.whitening import Whitening

ROBUST_SIGMAS = 3.0  # a row this far off counts half
MOST_ROUNDS = 40
STEPS_A_ROUND = 5  # before the weights and the preconditioner are renewed
BENDING = ("up", "focal", "drag", "crisis", "diameter", "height", "spin", "travel", "prop_size")  # logarithms or ratios
LONGEST_STEP = 1.0  # of any of those
HOLD = 1e4  # on them during a correction: a standard deviation of 1%
STEPS_TRIED, CORRECTIONS = 3, 3  # in a round, each a third as long as the last; and after each
HOPELESS = 0.1  # of the way down to the wanted cost, which a correction does not even promise to cover
SETTLED = 0.02  # a round that would lower chi squared by less than this, or by this share of it, ends the fit
SETTLED_SHARE = 2e-5
ROUGH_FACTOR = 20  # on both, for a fit that only starts the next
UNSETTLED_SHARE = 0.02  # a fit that could still lower chi squared by more than 1 and this share has failed
KINK_GAIN = 9.0  # the most that may be left where no step goes downhill


@dataclass(frozen=True)
class Fit:
    """A solved scene."""

    scene: Scene
    whitening: Whitening
    converged: bool
    misfit: float  # chi squared for each degree of freedom

    def sigma(self, quantity: Dual) -> Floats:
        """The standard deviation of each number of a quantity, from the curvature of the fit."""
        slopes = quantity.jacobian(len(self.scene.vector))
        variances = self.whitening.variances(slopes) if slopes.nnz else np.zeros(slopes.shape[0])
        return np.sqrt(variances).reshape(quantity.value.shape)

    def response(self, quantity: Dual, column: Ints) -> Floats:
        """How far a quantity's numbers would move, were this column's unknown pushed by 1 and the rest refitted."""
        push = np.zeros(len(self.scene.vector))
        push[column] = 1
        moves = self.whitening.solve(push)
        slopes = quantity.jacobian(len(push)) @ moves / max(moves @ push, 1e-300)
        return np.reshape(slopes, quantity.value.shape)


def optimise(scene: Scene, *, roughly: bool = False) -> Fit:
    """Minimise the terms over all unknowns together, reweighting the robust ones between rounds."""
    terms = scene.evidence.preset.terms
    at_kink, radius, order = False, LONGEST_STEP, None
    with np.errstate(all="ignore"):  # a trial step may overflow, and scipy then takes a shorter one
        rows = [term.residuals(scene) for term in terms]
        for number in range(MOST_ROUNDS + 1):
            # The first guess is rough, so at first only what lies very far off is doubted.
            reach = ROBUST_SIGMAS * max(1, 3 - number)
            weights = _term_weights(terms, rows, reach)
            residuals, jacobian = _values(rows, weights), _jacobian(rows, weights, len(scene.vector))
            if not (np.isfinite(residuals).all() and np.isfinite(jacobian.data).all()):
                raise FitError
            # At a first guess many slopes are exactly zero, so an order found there would soon fill the factor.
            whitening, slopes = Whitening(jacobian, None if roughly and number == 1 else order), jacobian.T @ residuals
            order = whitening.order
            cost, gain = float(residuals @ residuals), abs(slopes @ whitening.solve(slopes))
            settled = gain < max(SETTLED, SETTLED_SHARE * cost) * (ROUGH_FACTOR if roughly else 1)
            if number == MOST_ROUNDS or (reach == ROBUST_SIGMAS and settled):
                break
            leap, radius = _newton_step(scene, weights, order, -whitening.solve(slopes), radius, cost, gain)
            scene, rows = leap or _descend(scene, terms, rows, weights, whitening, np.sqrt(gain))
            # At a kink in a term, the slopes promise a gain that no step can collect.
            at_kink = bool(gain < KINK_GAIN) and np.array_equal(_values(rows, weights), residuals)
            if at_kink and reach == ROBUST_SIGMAS:
                break
    freedom = max(1, len(residuals) - len(scene.vector))
    return Fit(scene, whitening, bool(at_kink or gain < max(1, UNSETTLED_SHARE * cost)), float(cost / freedom))


def _newton_step(
    scene: Scene, weights: list, order: Ints, step: Floats, radius: float, cost: float, gain: float
) -> tuple[tuple[Scene, list[Dual]] | None, float]:
    """Along the Gauss-Newton step, as far as `radius` lets the `BENDING` unknowns go, and the next round's radius.

    It must collect a quarter of the gain that it promises. None if even a short one does not.
    """
    bending = np.zeros(len(step), bool)
    for name in BENDING:
        bending[scene.columns[name]] = True
    longest = max(np.abs(step[bending]).max(initial=0), 1e-9)
    for _ in range(STEPS_TRIED):
        share = min(1, radius / longest)
        wanted_cost = cost - share * (2 - share) * gain / 4
        if leap := _corrected(scene.moved_to(scene.vector + share * step), weights, order, bending, wanted_cost):
            return leap, min(2 * radius, LONGEST_STEP)
        radius = min(radius, longest) / 3
    return None, LONGEST_STEP


def _corrected(
    scene: Scene, weights: list, order: Ints, bending: Bools, wanted_cost: float
) -> tuple[Scene, list[Dual]] | None:
    """From where a step has led, back down to the valley's floor, if that reaches the wanted cost.

    Where spin, drag and scale trade against each other the valley is curved, and a trust region only creeps along it.
    With those unknowns held, the rest are nearly linear.
    """
    for number in range(CORRECTIONS + 1):
        rows = [term.residuals(scene) for term in scene.evidence.preset.terms]
        residuals = _values(rows, weights)
        if residuals @ residuals < wanted_cost:
            return scene, rows
        if number == CORRECTIONS:
            break
        jacobian = _jacobian(rows, weights, len(scene.vector))
        if not np.isfinite(residuals @ residuals + jacobian.data @ jacobian.data):
            break
        slopes = jacobian.T @ residuals
        step = Whitening(jacobian, order, np.where(bending, HOLD, 0.0)).solve(slopes)
        if residuals @ residuals - slopes @ step > wanted_cost + HOPELESS * (residuals @ residuals - wanted_cost):
            break
        scene = scene.moved_to(scene.vector - step)
    return None


def _descend(
    scene: Scene, terms: Sequence[Term], rows: list[Dual], weights: list, whitening: Whitening, radius: float
) -> tuple[Scene, list[Dual]]:
    size = len(scene.vector)
    start = np.zeros(size)
    visited = {start.tobytes(): (scene, rows)}

    def at(white: Floats) -> tuple[Scene, list[Dual]]:
        if white.tobytes() not in visited:
            moved = scene.moved_to(scene.vector + whitening.step(white))
            visited[white.tobytes()] = moved, [term.residuals(moved) for term in terms]
        return visited[white.tobytes()]

    def white_jacobian(white: Floats) -> LinearOperator:
        jacobian = _jacobian(at(white)[1], weights, size)
        transposed = jacobian.T
        return LinearOperator(
            jacobian.shape,
            matvec=lambda step: jacobian @ whitening.step(step.ravel()),
            rmatvec=lambda residuals: whitening.gradient(transposed @ residuals.ravel()),
            dtype=float,
        )

    result = least_squares(
        lambda white: _values(at(white)[1], weights),
        start,
        white_jacobian,
        x_scale=max(radius, 1e-3),  # sets the first trust region, which then just holds the Gauss-Newton step
        tr_solver="lsmr",
        tr_options={"regularize": False, "atol": 1e-3, "btol": 1e-3, "maxiter": 20},
        ftol=0.01,
        max_nfev=STEPS_A_ROUND,
    )
    return at(result.x)


def _term_weights(terms: Sequence[Term], rows: list[Dual], reach: float) -> list:
    """For each term, the weight of its rows. A robust one's is by Cauchy's loss."""
    return [
        np.sqrt(term.weight / (1 + (each.value**2).sum(axis=1, keepdims=True) / reach**2 if term.robust else 1))
        for term, each in zip(terms, rows, strict=True)
    ]


def _values(rows: list[Dual], weights: list) -> Floats:
    return np.concatenate([(each.value * weight).ravel() for each, weight in zip(rows, weights, strict=True)])


def _jacobian(rows: list[Dual], weights: list, size: int) -> sparse.csr_array:
    weighted = [each * weight for each, weight in zip(rows, weights, strict=True)]
    slopes = np.concatenate([each.slopes.ravel() for each in weighted])
    columns = np.concatenate([np.broadcast_to(each.columns[:, None], each.slopes.shape).ravel() for each in weighted])
    counts = np.concatenate([np.full(each.value.size, each.columns.shape[1]) for each in weighted])
    matrix = sparse.csr_array((slopes, columns, np.append(0, np.cumsum(counts))), shape=(len(counts), size))
    matrix.eliminate_zeros()
    matrix.sum_duplicates()
    return matrix
