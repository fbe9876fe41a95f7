import math

import numpy as np
import pytest

from simdag_cli.numerics.cholesky import cholesky


def by_definition(matrix):
    """Recorded seeds depend on each sum being rounded only once."""
    factor = np.zeros(matrix.shape)
    for i, j in zip(*np.tril_indices(len(matrix)), strict=True):
        rest = matrix[i, j] - math.fsum(factor[i, :j] * factor[j, :j])
        factor[i, j] = math.sqrt(rest) if i == j else rest / factor[j, j]
    return factor


DISTANCE = np.abs(np.arange(70)[:, None] - np.arange(70))


@pytest.mark.parametrize(
    "matrix",
    [0.5**DISTANCE, (-0.93) ** DISTANCE, 1e-5**DISTANCE, 0.3 ** np.sign(DISTANCE), np.eye(5)]
    + [np.cov(np.random.default_rng(seed).normal(size=(40, 60)) * 10.0**seed) for seed in range(3)],
)
def test_every_bit_is_that_of_the_definition(matrix):
    assert np.array_equal(cholesky(matrix), by_definition(matrix))


def test_a_singular_matrix_has_a_factor_and_an_impossible_one_none():
    assert cholesky(np.ones((3, 3))).tolist() == [[1, 0, 0]] * 3
    assert cholesky([[1, 2], [2, 1]]) is None
    assert cholesky([[0, 1], [1, 1]]) is None
