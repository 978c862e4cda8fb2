"""The linear solver behind both exact methods.

Gauss-Seidel quickly balances a state with its neighbours, but the total queue drifts over hundreds of
states. So neighbours are merged into ever coarser chains, whose corrections move the slow parts. Each level
takes two Krylov steps with the next as its preconditioner: the K-cycle of Notay and Vassilevski.

References
----------
Notay, Y. and Vassilevski, P. S. (2008). Recursive Krylov-based multigrid cycles. *Numerical Linear Algebra
with Applications* 15(5), 473-487. doi:10.1002/nla.542
"""

from typing import NamedTuple

import numpy as np
from numpy import int32, uint32
from scipy import sparse
from scipy.sparse.linalg import splu

from ..compiled import kernel
from ..simulation.jobs import checkpoint
from .chain import Sparse, distinct

MAX_FACTORED = 600  # this many states or fewer are solved by factoring
MOST_FACTORED = 150_000  # and this many, if the cycles stall
DISCOUNT = 1e-10
MAX_DIRECTIONS = 4  # Krylov directions kept
BY_COLUMN, BY_ROW = 0, 1  # the axis along which a matrix of flows is summed


class NotConverged(RuntimeError):
    """An exact method failed to reach its tolerance."""


class Merge(NamedTuple):
    """One coarsening: each state's ``group``, the ``members`` group by group, and how many groups."""

    group: np.ndarray
    members: np.ndarray
    size: int


@kernel
def _sweep(matrix: Sparse, diagonal: np.ndarray, b: np.ndarray, x: np.ndarray, forward: bool) -> None:
    """One pass of Gauss-Seidel. Here and below, an unsigned index spares numba's test for a negative one."""
    starts, columns, values = matrix
    for step in range(len(x)):
        i = step if forward else len(x) - 1 - step
        total = b[i]
        for at in range(uint32(starts[i]), uint32(starts[i + 1])):
            total += values[uint32(at)] * x[uint32(columns[uint32(at)])]
        x[i] = total * (1 / diagonal[i])


@kernel
def _merge(matrix: Sparse, group: np.ndarray, members: np.ndarray, count: int) -> Sparse:
    """Sum the entries between different groups. ``members`` lists the rows group by group."""
    starts, columns, values = matrix
    ends = np.zeros(count + 1, int32)
    seen = np.full(count, -1, int32)  # where each column was last written
    merged_columns = np.empty_like(columns)
    merged = np.empty_like(values)
    size = 0
    for i in members:
        for at in range(starts[i], starts[i + 1]):
            j = group[columns[at]]
            if j != group[i]:
                if seen[j] < ends[group[i]]:  # not yet in this group's row
                    seen[j] = size
                    merged_columns[size] = j
                    merged[size] = 0.0
                    size += 1
                merged[seen[j]] += values[at]
        ends[group[i] + 1] = size
    return merged[:size].copy(), merged_columns[:size].copy(), ends


@kernel
def _apply(matrix: Sparse, diagonal: np.ndarray, u: np.ndarray, x: np.ndarray, g: float) -> np.ndarray:
    starts, columns, values = matrix
    result = np.empty_like(x)
    for i in range(len(x)):
        total = diagonal[i] * x[i] + g * u[i]
        for at in range(uint32(starts[i]), uint32(starts[i + 1])):
            total -= values[uint32(at)] * x[uint32(columns[uint32(at)])]
        result[i] = total
    return result


@kernel
def scale_columns(columns: np.ndarray, values: np.ndarray, factors: np.ndarray) -> None:
    """In place, where NumPy would need three copies of the matrix."""
    for at in range(len(values)):
        values[at] *= factors[columns[at]]


@kernel
def _add(total: np.ndarray, factor: float, term: np.ndarray) -> None:
    for i in range(len(total)):
        total[i] += factor * term[i]


def dot(a: np.ndarray, b: np.ndarray) -> float:
    return float(np.einsum("i,i", a, b))  # BLAS would start threads of its own


def smooth(flows: sparse.csr_array, diagonal: np.ndarray, b: np.ndarray, x: np.ndarray) -> None:
    """One symmetric Gauss-Seidel sweep for (diagonal - flows)·x = b, in place."""
    for forward in (True, False):
        _sweep((flows.indptr, flows.indices, flows.data), diagonal, b, x, forward)


@kernel
def _total(values: np.ndarray, group: np.ndarray, count: int) -> np.ndarray:
    totals = np.zeros(count)
    for i in range(len(values)):
        totals[uint32(group[i])] += values[i]
    return totals


def coarsen(points: np.ndarray) -> list[Merge]:
    """The levels, from the finest on.

    ``points`` are the states' `coordinates`. Z12 and Z21 change more slowly than N1 and N2, so they are
    merged only from the third level on.
    """
    merges: list[Merge] = []
    while len(points) > MAX_FACTORED:
        merge_loans = len(merges) >= 2
        halved = np.array([True, True, merge_loans, merge_loans, False], int32)
        points = points >> halved  # neighbours 2k and 2k + 1 become one point
        first, group = distinct(points)
        members = np.argsort(group, kind="stable")
        merges.append(Merge(group.astype(int32), members.astype(int32), len(first)))
        points = points[first]
    return merges


def sturdier(merges: list[Merge]) -> list[Merge]:
    """One level fewer, as far as factoring allows, for a chain on which the cycles stall.

    They do where one class is much slower than the other, so that some neighbours should not be merged.
    """
    return merges[:-1] if merges and len(merges[-1].group) <= MOST_FACTORED else merges


class Multigrid:
    """Solves (D - M)·x + g·u = b for the number g, and for x up to a null vector.

    M holds the ``flows`` between states. D holds their sums along ``axis``, plus each state's ``leak``: by
    column for the balance equations, and by row for the relative values of a cost, whose mean is then g.
    ``merges`` comes from `coarsen`, and u is positive. If ``relative``, squared residuals are divided by u.
    With the distribution for u, unlikely states then count for far more, which takes longer.
    """

    def __init__(
        self,
        flows: sparse.csr_array,
        axis: int,
        leak: np.ndarray,
        u: np.ndarray,
        merges: list[Merge],
        relative: bool = False,
    ) -> None:
        self.flows, self.u = flows, u
        self.diagonal = flows.sum(axis=axis) + leak
        self.parts = flows.indptr, flows.indices, flows.data
        self.weights = 1 / u if relative else None
        self.coarse = None
        if (
            not merges
        ):  # the coarsest level is factored. A slight discount makes it regular, with no pivoting.
            discounted = (
                sparse.diags_array(np.where(self.diagonal > 0, self.diagonal, 1) * (1 + DISCOUNT)) - flows
            )
            self.factors = splu(discounted.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
            self.unit = self.factors.solve(u)
            return
        self.group, members, count = merges[0]
        coarse = sparse.csr_array(_merge(self.parts, self.group, members, count), shape=(count, count))
        self.coarse = Multigrid(
            coarse, axis, _total(leak, self.group, count), _total(u, self.group, count), merges[1:], relative
        )

    def apply(self, x: np.ndarray, g: float) -> np.ndarray:
        """The left-hand side."""
        return _apply(self.parts, self.diagonal, self.u, x, g)

    def _dot(self, a: np.ndarray, b: np.ndarray) -> float:
        return dot(a, b) if self.weights is None else float(np.einsum("i,i,i", a, b, self.weights))

    def length(self, residual: np.ndarray) -> float:
        return self._dot(residual, residual) ** 0.5

    def _cycle(self, b: np.ndarray) -> tuple[np.ndarray, float]:
        """A rough (x, g): that of the merged states, copied to their members and smoothed."""
        if self.coarse is None:
            x = self.factors.solve(b)
            g = x[self.u.argmax()] / self.unit[self.u.argmax()]  # which pins that entry of x at 0
            return x - g * self.unit, g
        steps = 2 if self.coarse.coarse else 1  # the coarsest level is exact in one
        correction, g, _ = self.coarse.improve(_total(b, self.group, len(self.coarse.u)), steps, goal=0)
        x = correction.take(self.group)
        smooth(self.flows, self.diagonal, b - g * self.u, x)
        return x, g

    def improve(self, b: np.ndarray, steps: int, goal: float) -> tuple[np.ndarray, float, float]:
        """x, g and the length of the residual after ``steps`` cycles, or once that is at most ``goal``.

        The cycles are combined by the method of generalized conjugate residuals.

        References
        ----------
        Eisenstat, S. C., Elman, H. C. and Schultz, M. H. (1983). Variational iterative methods for
        nonsymmetric systems of linear equations. *SIAM Journal on Numerical Analysis* 20(2), 345-357.
        doi:10.1137/0720023
        """
        x = np.zeros_like(b)
        g = 0.0
        residual = b.copy()
        kept: list[tuple[np.ndarray, float, np.ndarray, float]] = []
        for _ in range(steps):
            checkpoint()
            if goal > 0 and self.length(residual) <= goal:
                break
            dx, dg = self._cycle(residual)
            image = self.apply(dx, dg)
            for old_dx, old_dg, old_image, old_size in kept:
                overlap = self._dot(image, old_image) / old_size
                _add(dx, -overlap, old_dx)
                _add(image, -overlap, old_image)
                dg -= overlap * old_dg
            size = self._dot(image, image)
            if not size > 0:
                break
            step = self._dot(image, residual) / size
            _add(x, step, dx)
            _add(residual, -step, image)
            g += step * dg
            kept = [*kept, (dx, dg, image, size)][-MAX_DIRECTIONS:]
        return x, g, self.length(residual)
