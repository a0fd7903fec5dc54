"""MDS matrices over GF(2^8) and GF(2^16), as steps of a program. The only user of galois."""

from collections.abc import Sequence
from functools import lru_cache

import galois
import numpy as np
from numpy.typing import NDArray

from caching_cli.coding.engine.program import Program
from caching_cli.coding.engine.rows import Bytes, Call, Rows

Matrix = galois.FieldArray
Picks = tuple[Rows, NDArray[np.intp]]
"""Rows, and which of them: each column of the index is one vector of subfiles."""

# Written out, since messages depend on them: the Conway polynomials, with x as generator.
_POLYNOMIALS = {1: 0x11D, 2: 0x1002D}


@lru_cache(maxsize=64)
def vandermonde(symbol_bytes: int, rows: int, columns: int) -> Matrix:
    """The matrix of j ** i. Any n of its columns are independent in their first n rows."""
    field = galois.GF(
        256**symbol_bytes,
        irreducible_poly=_POLYNOMIALS[symbol_bytes],
        primitive_element=2,
        verify=False,
    )
    matrix: Matrix = field.Ones((rows, columns))
    points = field(np.arange(columns))
    for row in range(1, rows):
        matrix[row] = matrix[row - 1] * points
    return matrix


@lru_cache(maxsize=64)
def solver(symbol_bytes: int, known: tuple[bool, ...]) -> Matrix:
    """The matrix from (the first coded subfiles, the known subfiles) to the unknown subfiles."""
    has = np.array(known)
    unknowns = len(known) - sum(known)
    code = vandermonde(symbol_bytes, unknowns, len(known))
    system = np.hstack([code[:, ~has], type(code).Identity(unknowns), code[:, has]])
    solved: Matrix = system.view(type(code)).row_reduce(ncols=unknowns)[:, unknowns:]
    return solved


def multiply(program: Program, target: Picks, matrix: Matrix, *sources: Picks) -> None:
    """target = matrix times the sources, stacked."""
    field = type(matrix)
    symbol = np.dtype("u1" if field.order == 256 else "<u2")
    into, rows = target

    def bind(areas: Sequence[Bytes]) -> list[Call]:
        def run() -> None:
            stacked = np.concatenate([part.matrix(areas)[index] for part, index in sources])
            product = matrix @ field(stacked.view(symbol).reshape(len(stacked), -1))
            symbols = np.asarray(product).astype(symbol)
            into.matrix(areas)[rows] = symbols.view(np.uint8).reshape(*rows.shape, -1)

        return [run]

    if rows.size and into.width:
        program.steps.append(bind)
