"""`QuantileTable.polynomials` as one loop, with the same operations."""

import numpy as np

from simdag_cli.backends.native.kernel import Kernel
from simdag_cli.backends.native.loop import FLOAT, WORD, Loop
from simdag_cli.backends.numpy.cache import built_once
from simdag_cli.numerics.distributions.quantile_tables import CELLS, FIRST_CELL, SHIFT, QuantileTable


@built_once
def polynomials(table: QuantileTable) -> Kernel:
    """The kernel from uniforms to the values of their cells' polynomials."""
    coefficients, last_cell = table.coefficients, CELLS + 1

    def write(loop: Loop, _: object) -> None:
        (u,) = loop.inputs
        is_upper = u.test(">", 0.5)
        p = (1 - u).where(is_upper, u)
        leading_bits = p.bits_as(WORD) >> SHIFT
        distance = p - (leading_bits << SHIFT | 1 << (SHIFT - 1)).bits_as(FLOAT)
        # Whatever `u` is, this stays within the table. Its first and last cells hold NaN.
        cell = leading_bits - (FIRST_CELL - 1)
        cell = cell.where(cell.is_within(0, last_cell), 0)
        cell = (cell + (last_cell + 1)).where(is_upper, cell)
        value = loop.looked_up(coefficients[-1], cell)
        for row in coefficients[-2::-1]:
            value = value * distance + loop.looked_up(row, cell)
        loop.output(value, np.float64)

    return Kernel(write)
