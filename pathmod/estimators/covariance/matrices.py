"""LAPACK on stacks (..., k, k). A member that fails is NaN, and affects no other."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from pathmod.engine.linalg import Floats, Ints

# A singular matrix can pass Cholesky's method with pivots this small.
_ROUNDING = 1e-13
_GOOD_GUESS = 0.05  # the sum of the squared eigenvalues of its error


def _guarded(function: Callable[..., Any], *stacks: Floats) -> Floats:
    """NumPy raises for the whole stack, so that is halved until the member is found."""
    try:
        return np.asarray(function(*stacks))
    except np.linalg.LinAlgError:
        if stacks[0].ndim == 2:
            return np.full(stacks[-1].shape, np.nan)
        if (half := len(stacks[0]) // 2) == 0:
            return _guarded(function, *(x[0] for x in stacks))[None]
        parts = slice(half), slice(half, None)
        return np.concatenate([_guarded(function, *(x[at] for x in stacks)) for at in parts])


def diagonal(matrix: Floats) -> Floats:
    return matrix.diagonal(axis1=-2, axis2=-1)


def outer(first: Floats, second: Floats) -> Floats:
    return first[..., :, None] * second[..., None, :]


def inner(first: Floats, second: Floats) -> Floats:
    """The sum of the products of two matrices' cells."""
    return np.asarray(np.einsum("...ij,...ij->...", first, second))


def solve(matrix: Floats, right: Floats) -> Floats:
    return _guarded(np.linalg.solve, matrix, right)


def plain_inverse(matrix: Floats) -> Floats:
    return _guarded(np.linalg.inv, matrix)


def inverse(matrix: Floats) -> Floats:
    """Of a positive definite matrix, to the same precision whatever the variables' units."""
    shrink = diagonal(matrix) ** -0.5
    scale = outer(shrink, shrink)
    found = plain_inverse(matrix * scale)
    found *= scale
    return found


def inverse_near(matrix: Floats, guess: Floats) -> Floats:
    """One of Schulz's steps, which squares the error of a good ``guess``. A poor one is dropped."""
    error = matrix @ guess
    np.subtract(np.eye(matrix.shape[-1]), error, out=error)
    found = guess @ error
    found += guess
    if (poor := ~(inner(error, error.mT) < _GOOD_GUESS)).any():
        found[poor] = inverse(matrix[poor])
    return found


def log_determinant(matrix: Floats) -> Floats:
    """NaN unless ``matrix`` is positive definite."""
    pivots = diagonal(_guarded(np.linalg.cholesky, matrix)) ** 2
    sound = pivots > _ROUNDING * diagonal(matrix)
    return np.asarray(np.log(np.where(sound, pivots, np.nan)).sum(axis=-1))


def bordered(matrix: Floats, edge: Floats | float, corner: float) -> Floats:
    """With a last row and column for the constant."""
    size = matrix.shape[-1] + 1
    found = np.empty((*matrix.shape[:-2], size, size))
    found[..., :-1, :-1] = matrix
    found[..., -1, :-1] = found[..., :-1, -1] = edge
    found[..., -1, -1] = corner
    return found


@cache
def cells(size: int) -> tuple[Ints, Ints]:
    """The rows and columns of the distinct cells of a symmetric matrix."""
    rows, columns = np.triu_indices(size)
    return rows, columns


@cache
def cell_numbers(size: int) -> Ints:
    """(size, size): where each cell stands among the distinct ones."""
    rows, columns = cells(size)
    numbers = np.empty((size, size), np.intp)
    numbers[rows, columns] = numbers[columns, rows] = np.arange(len(rows))
    return numbers


def distinct(matrix: Floats) -> Floats:
    rows, columns = cells(matrix.shape[-1])
    return matrix[..., rows, columns]


def spelled_out(left: Floats, right: Floats) -> Floats:
    """Δ (..., cells, k): the distinct cells of uv' + vu', for the columns u and v."""
    rows, columns = cells(left.shape[-2])
    return left[..., rows, :] * right[..., columns, :] + right[..., rows, :] * left[..., columns, :]


def traces(left: Floats, right: Floats, weight: Floats) -> Floats:
    """½ tr(W D_k W D_l) for all derivatives D = uv' + vu'. This is Δ'Γ(inv W)⁻¹Δ."""
    weighted = left.mT @ weight
    mixed = weighted @ right
    return np.asarray((weighted @ left) * (right.mT @ weight @ right) + mixed * mixed.mT)
