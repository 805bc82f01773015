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

ROBUST_SIGMAS = 3.0  # the scale of the Cauchy loss: a row this far off counts half
MOST_ROUNDS = 40
STEPS_A_ROUND = 5  # scipy's evaluations before the weights and the preconditioner are renewed
# The unknowns in which the residuals are far from linear. All are logarithms or ratios.
NONLINEAR = ("up", "focal", "drag", "crisis", "diameter", "height", "spin", "travel", "prop_size")
LONGEST_STEP = 1.0  # the largest trust radius: how far one step may move any of those
HOLD_WEIGHT = 1e4  # the weight that holds them during a correction: a standard deviation of 1%
STEPS_TRIED, CORRECTIONS = 3, 3  # steps in a round, each a third as long as the last; corrections after each step
SHORTFALL = 0.1  # give up a correction that is predicted to leave over this share of the way to the wanted cost
SETTLED = 0.02  # the fit ends once a round is predicted to lower chi squared by less than this,
SETTLED_SHARE = 2e-5  # or by less than this share of it
ROUGH_FACTOR = 20  # loosens both limits, for a fit that only starts the next
UNSETTLED_SHARE = 0.02  # a fit that could still lower chi squared by more than 1 and this share has failed
KINK_DECREASE = 9.0  # where no step goes downhill, a predicted decrease under this still counts as converged


@dataclass(frozen=True)
class Fit:
    """A solved scene."""

    scene: Scene
    whitening: Whitening
    converged: bool
    reduced_chi2: float  # chi squared for each degree of freedom

    def sigma(self, quantity: Dual) -> Floats:
        """The standard deviation of each number of a quantity, from the curvature of the fit."""
        jacobian = quantity.jacobian(len(self.scene.vector))
        variances = self.whitening.variances(jacobian) if jacobian.nnz else np.zeros(jacobian.shape[0])
        return np.sqrt(variances).reshape(quantity.value.shape)

    def response(self, quantity: Dual, column: Ints) -> Floats:
        """The sensitivity of each number of a quantity to the unknown in `column`.

        That is how far it would move if the unknown were moved by 1 and the rest fitted again.
        """
        push = np.zeros(len(self.scene.vector))
        push[column] = 1
        moves = self.whitening.solve(push)
        slopes = quantity.jacobian(len(push)) @ moves / max(moves @ push, 1e-300)
        return np.reshape(slopes, quantity.value.shape)


def optimise(scene: Scene, *, roughly: bool = False) -> Fit:
    """The fit that minimises the terms over all unknowns together, starting from this scene.

    Robust terms are reweighted between rounds. `roughly` stops sooner. Raises `FitError` where a residual or a
    derivative is not finite.
    """
    terms = scene.evidence.preset.terms
    at_kink, trust_radius, order = False, LONGEST_STEP, None
    with np.errstate(all="ignore"):  # a trial step may overflow, and scipy then takes a shorter one
        rows = [term.residuals(scene) for term in terms]
        for number in range(MOST_ROUNDS + 1):
            # The first guess is rough, so at first only rows that lie very far off lose weight.
            cauchy_scale = ROBUST_SIGMAS * max(1, 3 - number)
            weights = _term_weights(terms, rows, cauchy_scale)
            residuals, jacobian = _residuals(rows, weights), _jacobian(rows, weights, len(scene.vector))
            if not (np.isfinite(residuals).all() and np.isfinite(jacobian.data).all()):
                raise FitError
            # At a first guess many derivatives are exactly zero, so an order found there would soon fill the factor.
            whitening, gradient = (
                Whitening(jacobian, None if roughly and number == 1 else order),
                jacobian.T @ residuals,
            )
            order = whitening.order
            cost, predicted_decrease = float(residuals @ residuals), abs(gradient @ whitening.solve(gradient))
            settled = predicted_decrease < max(SETTLED, SETTLED_SHARE * cost) * (ROUGH_FACTOR if roughly else 1)
            if number == MOST_ROUNDS or (cauchy_scale == ROBUST_SIGMAS and settled):
                break
            accepted, trust_radius = _newton_step(
                scene, weights, order, -whitening.solve(gradient), trust_radius, cost, predicted_decrease
            )
            scene, rows = accepted or _scipy_steps(scene, terms, rows, weights, whitening, np.sqrt(predicted_decrease))
            # At a kink in a term, the gradient predicts a decrease that no step achieves.
            at_kink = bool(predicted_decrease < KINK_DECREASE) and np.array_equal(_residuals(rows, weights), residuals)
            if at_kink and cauchy_scale == ROBUST_SIGMAS:
                break
    degrees_of_freedom = max(1, len(residuals) - len(scene.vector))
    return Fit(
        scene,
        whitening,
        bool(at_kink or predicted_decrease < max(1, UNSETTLED_SHARE * cost)),
        float(cost / degrees_of_freedom),
    )


def _newton_step(
    scene: Scene, weights: list, order: Ints, step: Floats, trust_radius: float, cost: float, predicted_decrease: float
) -> tuple[tuple[Scene, list[Dual]] | None, float]:
    """The scene and its terms' residuals after a Gauss-Newton step, as a pair, and the next round's trust radius.

    The step is cut short so that no `NONLINEAR` unknown moves further than `trust_radius`. It must achieve a quarter of
    its predicted decrease of the cost; the pair is None if even a short step does not.
    """
    nonlinear = np.zeros(len(step), bool)
    for name in NONLINEAR:
        nonlinear[scene.columns[name]] = True
    longest = max(np.abs(step[nonlinear]).max(initial=0), 1e-9)
    for _ in range(STEPS_TRIED):
        share = min(1, trust_radius / longest)
        wanted_cost = cost - share * (2 - share) * predicted_decrease / 4
        if accepted := _corrected(scene.moved_to(scene.vector + share * step), weights, order, nonlinear, wanted_cost):
            return accepted, min(2 * trust_radius, LONGEST_STEP)
        trust_radius = min(trust_radius, longest) / 3
    return None, LONGEST_STEP


def _corrected(
    scene: Scene, weights: list, order: Ints, nonlinear: Bools, wanted_cost: float
) -> tuple[Scene, list[Dual]] | None:
    """The scene and its terms' residuals once corrections have brought the cost under `wanted_cost`, else None.

    Where spin, drag and scale trade against each other the cost has a curved valley, which a straight step leaves and a
    trust region only creeps along. A correction holds the `nonlinear` unknowns and solves for the rest, which are
    nearly linear.
    """
    for number in range(CORRECTIONS + 1):
        rows = [term.residuals(scene) for term in scene.evidence.preset.terms]
        residuals = _residuals(rows, weights)
        if residuals @ residuals < wanted_cost:
            return scene, rows
        if number == CORRECTIONS:
            break
        jacobian = _jacobian(rows, weights, len(scene.vector))
        if not np.isfinite(residuals @ residuals + jacobian.data @ jacobian.data):
            break
        gradient = jacobian.T @ residuals
        step = Whitening(jacobian, order, np.where(nonlinear, HOLD_WEIGHT, 0.0)).solve(gradient)
        if residuals @ residuals - gradient @ step > wanted_cost + SHORTFALL * (residuals @ residuals - wanted_cost):
            break
        scene = scene.moved_to(scene.vector - step)
    return None


def _scipy_steps(
    scene: Scene, terms: Sequence[Term], rows: list[Dual], weights: list, whitening: Whitening, trust_radius: float
) -> tuple[Scene, list[Dual]]:
    """The scene and its terms' residuals after a few steps of scipy's trust region, in whitened coordinates."""
    size = len(scene.vector)
    start = np.zeros(size)
    visited = {start.tobytes(): (scene, rows)}

    def at(white: Floats) -> tuple[Scene, list[Dual]]:
        """The scene and its terms' residuals at these whitened coordinates, computed once."""
        if white.tobytes() not in visited:
            moved = scene.moved_to(scene.vector + whitening.step(white))
            visited[white.tobytes()] = moved, [term.residuals(moved) for term in terms]
        return visited[white.tobytes()]

    def white_jacobian(white: Floats) -> LinearOperator:
        """The Jacobian with respect to the whitened coordinates, as an operator."""
        jacobian = _jacobian(at(white)[1], weights, size)
        transposed = jacobian.T
        return LinearOperator(
            jacobian.shape,
            matvec=lambda step: jacobian @ whitening.step(step.ravel()),
            rmatvec=lambda residuals: whitening.gradient(transposed @ residuals.ravel()),
            dtype=float,
        )

    result = least_squares(
        lambda white: _residuals(at(white)[1], weights),
        start,
        white_jacobian,
        x_scale=max(trust_radius, 1e-3),  # sets the first trust region, which then just holds the Gauss-Newton step
        tr_solver="lsmr",
        tr_options={"regularize": False, "atol": 1e-3, "btol": 1e-3, "maxiter": 20},
        ftol=0.01,
        max_nfev=STEPS_A_ROUND,
    )
    return at(result.x)


def _term_weights(terms: Sequence[Term], rows: list[Dual], cauchy_scale: float) -> list:
    """For each term, the factor on its residuals: the square root of its weight, and if robust of Cauchy's too.

    A robust term has a factor for each row, and any other a single number.
    """
    return [
        np.sqrt(term.weight / (1 + (block.value**2).sum(axis=1, keepdims=True) / cauchy_scale**2 if term.robust else 1))
        for term, block in zip(terms, rows, strict=True)
    ]


def _residuals(rows: list[Dual], weights: list) -> Floats:
    """All terms' weighted residuals, as one flat vector."""
    return np.concatenate([(residuals.value * weight).ravel() for residuals, weight in zip(rows, weights, strict=True)])


def _jacobian(rows: list[Dual], weights: list, size: int) -> sparse.csr_array:
    """The sparse Jacobian of `_residuals`, with a column for each of the `size` unknowns."""
    weighted = [residuals * weight for residuals, weight in zip(rows, weights, strict=True)]
    slopes = np.concatenate([block.slopes.ravel() for block in weighted])
    columns = np.concatenate(
        [np.broadcast_to(block.columns[:, None], block.slopes.shape).ravel() for block in weighted]
    )
    counts = np.concatenate([np.full(block.value.size, block.columns.shape[1]) for block in weighted])
    matrix = sparse.csr_array((slopes, columns, np.append(0, np.cumsum(counts))), shape=(len(counts), size))
    matrix.eliminate_zeros()
    matrix.sum_duplicates()
    return matrix
