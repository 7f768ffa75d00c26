"""Linear algebra on stacks, with the stack axis last.

A member that is singular or not finite gives NaN, and leaves the other members alone.
"""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]

# A variable with less than this share of its variance left unexplained is dependent.
SINGULAR = 1e-10
# A correlation matrix whose inverse stays below this needs no test for that.
CLEARLY_REGULAR = 1e6

_FEW_SYSTEMS = 24
_LARGE_SYSTEM = 40
_WELL_CONDITIONED = 1e-3


def transpose(matrix: Floats) -> Floats:
    return matrix.swapaxes(0, 1)


def diagonal(matrix: Floats) -> Floats:
    """(k, k, B) to (k, B), as a read-only view."""
    return matrix.diagonal().T


def set_diagonal(matrix: Floats, values: Floats | float) -> None:
    np.einsum("ii...->i...", matrix)[...] = values  # a view that can be written to


def identity(size: int) -> Floats:
    """The unit matrix as a stack of one, which broadcasts against any stack."""
    return np.eye(size)[:, :, None]


def submatrix(matrix: Floats, rows: Ints, columns: Ints) -> Floats:
    return matrix[rows[:, None], columns]


def matmul(left: Floats, right: Floats) -> Floats:
    """(i, j, B) times (j, k, B)."""
    if max(left.shape[2], right.shape[2]) > max(left.shape[1], 8) and left.shape[1] <= 16:
        product: Floats = np.einsum("ij...,jk...->ik...", left, right)
        return product
    first, second = (np.ascontiguousarray(side.transpose(2, 0, 1)) for side in (left, right))
    return (first @ second).transpose(1, 2, 0)


def matvec(matrix: Floats, vector: Floats) -> Floats:
    """(i, j, B) times (j, B)."""
    product: Floats = np.einsum("ij...,j...->i...", matrix, vector)
    return product


def dot(left: Floats, right: Floats) -> Floats:
    """Inner products along the first axis."""
    product: Floats = np.einsum("i...,i...->...", left, right)
    return product


def solve(matrix: Floats, right: Floats) -> Floats:
    """Solve (k, k, ...) for the right-hand sides (k, m, ...).

    Gaussian elimination without row swaps, which suits correlation matrices and I - B. It runs
    along the stack, so it is much faster than LAPACK on thousands of tiny systems.
    """
    size = len(matrix)
    if matrix.size <= _FEW_SYSTEMS * size * size:
        solved = _by_lapack(matrix, right)
        if solved is not None:
            return solved
    work = np.empty((size, size + right.shape[1], *matrix.shape[2:]))
    work[:, :size], work[:, size:] = matrix, right
    with np.errstate(all="ignore"):
        for step in range(size):
            row = work[step, step + 1 :]
            row /= work[step, step]
            if step + 1 < size:
                work[step + 1 :, step + 1 :] -= work[step + 1 :, step, None] * row
        for step in range(size - 1, 0, -1):
            work[:step, size:] -= work[:step, step, None] * work[step, size:]
    cells = np.arange(size)
    sound = np.abs(work[cells, cells]) > SINGULAR * np.abs(matrix[cells, cells])
    return work[:, size:] if sound.all() else np.where(sound.all(axis=0), work[:, size:], np.nan)


def _by_lapack(matrix: Floats, right: Floats) -> Floats | None:
    """The solution, unless some system is close enough to singular to need the careful route."""
    try:
        inverses = np.linalg.inv(matrix.T)
    except np.linalg.LinAlgError:
        return None
    return (right.T @ inverses).T if np.abs(inverses).max(initial=0) < CLEARLY_REGULAR else None


def inverse(matrix: Floats) -> Floats:
    size = len(matrix)
    return solve(matrix, np.eye(size).reshape(size, size, *[1] * (matrix.ndim - 2)))


def symmetric_inverse(matrix: Floats) -> Floats:
    """For positive definite matrices, in a third of the time of ``inverse``.

    Each inverse grows by one row and column at a time. That loses digits close to singularity,
    where LAPACK takes over.
    """
    size = len(matrix)
    if matrix.size <= _FEW_SYSTEMS * size * size or size > _LARGE_SYSTEM:
        return _pivoted_inverse(matrix)
    found, doubtful = np.empty(matrix.shape), np.zeros(matrix.shape[2:], bool)
    with np.errstate(all="ignore"):
        for step in range(size):
            column, corner = matrix[step, :step], found[:step, :step]
            slopes = matvec(corner, column)
            rest = matrix[step, step] - dot(column, slopes)
            doubtful |= ~(rest > _WELL_CONDITIONED * matrix[step, step])
            found[step, step] = 1 / rest
            found[step, :step] = found[:step, step] = slopes / -rest
            corner -= slopes[:, None] * found[step, :step]
    if doubtful.any():
        found[:, :, doubtful] = _pivoted_inverse(matrix[:, :, doubtful])
    return found


def _pivoted_inverse(matrix: Floats) -> Floats:
    try:
        return np.asarray(np.linalg.inv(matrix.T).T)
    except np.linalg.LinAlgError:
        return inverse(matrix)


def cholesky(matrix: Floats, floor: float = SINGULAR) -> Floats:
    """Lower triangular L with LL' = matrix. The last cell is NaN unless positive definite."""
    lower = np.zeros(matrix.shape)
    for step in range(len(matrix)):
        column = matrix[step:, step] - matvec(lower[step:, :step], lower[step, :step])
        lower[step:, step] = column / np.sqrt(np.where(column[0] > floor, column[0], np.nan))
    return lower


def is_semidefinite(matrix: Floats, slack: float) -> Bools:
    """Whether no eigenvalue lies below ``-slack``."""
    passed: Bools = np.isfinite(cholesky(matrix + slack * identity(len(matrix)), 0.0)[-1, -1])
    return passed


def eigh(matrix: Floats) -> tuple[Floats, Floats]:
    """Eigenvalues (k, B), largest first, and eigenvectors (k, k, B) in columns."""
    finite = np.isfinite(matrix).all(axis=(0, 1))
    values, vectors = np.linalg.eigh(np.where(finite, matrix, 0.0).transpose(2, 0, 1))
    values[~finite], vectors[~finite] = np.nan, np.nan
    return values.T[::-1], vectors.transpose(1, 2, 0)[:, ::-1]


def eigenvalues(matrix: Floats) -> Floats:
    """(k, B), largest first."""
    finite = np.isfinite(matrix).all(axis=(0, 1))
    values = np.linalg.eigvalsh(np.where(finite, matrix, 0.0).transpose(2, 0, 1))
    return np.where(finite, values.T[::-1], np.nan)


def least_squares(matrix: Floats, right: Floats) -> Floats:
    """``solve`` for a correlation matrix (k, k, B), with the shortest solution if singular."""
    solution = solve(matrix, right)
    singular = np.flatnonzero(np.isnan(solution.sum(axis=(0, 1))))
    if len(singular):
        roots, vectors = eigh(matrix[:, :, singular])
        scaled = vectors / np.where(roots > SINGULAR * roots[0], roots, np.inf)
        solution[:, :, singular] = matmul(scaled, matmul(transpose(vectors), right[:, :, singular]))
    return solution


def pls_regression(corr: Floats, target: Floats, components: int) -> Floats:
    """Coefficients (k, B) of a PLS regression, from correlations alone.

    Least squares within the Krylov space of ``corr`` and ``target``. Its basis is built one
    vector at a time and orthogonalised twice, because raw powers lose all their digits.
    """
    size, members = target.shape
    basis = np.zeros((size, components, members))
    vector = target / np.sqrt(dot(target, target))
    for step in range(components):
        for _ in range(2):
            vector = vector - matvec(basis, matvec(transpose(basis), vector))
        length = np.sqrt(dot(vector, vector))
        basis[:, step] = vector / np.where(length < SINGULAR, np.inf, length)
        vector = matvec(corr, basis[:, step])
    reduced = matmul(transpose(basis), matmul(corr, basis))
    set_diagonal(reduced, diagonal(reduced) + ~basis.any(axis=0))  # unused directions
    return matvec(basis, solve(reduced, matvec(transpose(basis), target)[:, None])[:, 0])
