"""The sparse Cholesky factor of the normal equations, which gives both the fit's steps and its variances."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu, spsolve_triangular

from gravicap_app.data.record import Floats, Ints

RIDGE = 1e-10  # the share added to the diagonal, which keeps the normal equations from being singular
LEAST_PRECISION = 1e-4  # added to the diagonal too: an unknown that no term touches gets a standard deviation of 100
SHARED_LINKS = 120  # an unknown tied to more than this many others is shared by the whole clip, and is ordered last
CHUNK = 256  # rows of a covariance taken at once


class Whitening:
    """The Cholesky factor of JᵀJ. In its coordinates every unknown has variance 1 and none is correlated.

    scipy solves sparse steps by iteration, which would take thousands of passes in the unknowns' own coordinates.
    """

    def __init__(self, jacobian: sparse.csr_array, order: Ints | None = None, holds: Floats | float = 0) -> None:
        """Factorise JᵀJ, with `holds` added to its diagonal.

        `order` is that of an earlier `Whitening` for the same problem, which saves finding it again.
        """
        normal = (jacobian.T @ jacobian).tocsc()
        diagonal = normal.diagonal()
        normal = (normal + sparse.diags_array(RIDGE * diagonal + LEAST_PRECISION + holds)).tocsc()
        order = _sparse_order(normal) if order is None else order
        ordered = normal[order][:, order].tocsc()
        self._factors = _factorised(ordered, "NATURAL")
        self.order, self._places = order, self._factors.perm_c[np.argsort(order)]

    @cached_property
    def _scale(self) -> Floats:
        """The diagonal of D^(-1/2), where the reordered JᵀJ is L D Lᵀ."""
        return 1 / np.sqrt(np.abs(self._factors.U.diagonal()))

    @cached_property
    def _lower(self) -> SuperLU:
        """A solver for the triangular factor L and its transpose."""
        return splu(self._lower_triangle, "NATURAL", diag_pivot_thresh=0, relax=1, panel_size=1)

    def solve(self, slopes: Floats) -> Floats:
        """The x for which JᵀJ x = `slopes`. It equals `step(gradient(slopes))`, without taking the factor apart."""
        moves = np.empty_like(slopes)
        moves[self.order] = self._factors.solve(slopes[self.order])
        return moves

    def step(self, white: Floats) -> Floats:
        """The change of the unknowns for this change of the whitened coordinates."""
        return self._lower.solve(white * self._scale, "T")[self._places]

    def gradient(self, slopes: Floats) -> Floats:
        """The gradient in whitened coordinates, from `slopes`, that in the unknowns. Each column is one gradient."""
        ordered = np.empty_like(slopes)
        ordered[self._places] = slopes
        return (self._lower.solve(ordered).T * self._scale).T

    def variances(self, slopes: sparse.csr_array) -> Floats:
        """The variance of each quantity whose derivatives by the unknowns are a row of `slopes`.

        Each reaches only the rows of the factor above it in the elimination tree, so the rest are skipped.
        """
        lower, reached = self._lower_triangle, np.zeros(len(self._places), bool)
        for place in self._places[np.unique(slopes.indices)].tolist():
            while place >= 0 and not reached[place]:
                reached[place], place = True, self._parents[place]
        rows = np.flatnonzero(reached)
        part, wanted = lower[:, rows][rows], slopes[:, np.argsort(self._places)[rows]]
        chunks = (wanted[first : first + CHUNK].toarray().T for first in range(0, wanted.shape[0], CHUNK))
        whites = (spsolve_triangular(part, chunk, unit_diagonal=True) for chunk in chunks)
        return np.concatenate([[], *(self._scale[rows] ** 2 @ white**2 for white in whites)])

    @cached_property
    def _lower_triangle(self) -> sparse.csc_array:
        """The factor L, which is lower triangular with ones on its diagonal."""
        return sparse.csc_array(self._factors.L)

    @cached_property
    def _parents(self) -> list[int]:
        """The elimination tree: for each column of the factor, the first later row in which it has an entry, or -1."""
        below = sparse.tril(self._lower_triangle, -1, "csc")
        below.sort_indices()
        return np.where(np.diff(below.indptr) > 0, np.append(below.indices, -1)[below.indptr[:-1]], -1).tolist()


def _factorised(normal: sparse.csc_array, ordering: str) -> SuperLU:
    """The LU factors of a symmetric matrix, found without pivoting so that they give its Cholesky factor."""
    return splu(normal, ordering, diag_pivot_thresh=0, relax=4, panel_size=4, options={"SymmetricMode": True})


def _sparse_order(normal: sparse.csc_array) -> Ints:
    """An order of the unknowns that keeps the factor sparse: by minimum degree, and those that the clip shares last."""
    shared = np.diff(normal.indptr) > SHARED_LINKS
    local = np.flatnonzero(~shared)
    if len(local):
        local = local[np.argsort(_factorised(normal[local][:, local].tocsc(), "MMD_AT_PLUS_A").perm_c)]
    return np.concatenate([local, np.flatnonzero(shared)])
