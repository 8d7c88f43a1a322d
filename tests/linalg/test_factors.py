"""A factorisation that is updated equals one that is made afresh."""

import numpy as np
import pytest

from mixsubmod.linalg.factors import extend_cholesky, extend_qr, new_factorization, remove_column


@pytest.mark.parametrize("place", range(5))
def test_cholesky_after_a_column_leaves(place):
    root = np.random.default_rng(0).standard_normal((8, 6))
    Q, order, factorization = root.T @ root, [4, 0, 5, 2, 1], new_factorization(6, 0)
    for count, entry in enumerate(order):
        extend_cholesky(Q, factorization, count, entry)
    remove_column(factorization, 5, 0, place)
    leaving = order.pop(place)
    assert factorization.members[:5].tolist() == [*order, leaving]
    expected = np.linalg.cholesky(Q[np.ix_(order, order)])
    np.testing.assert_allclose(np.tril(factorization.factor[:4, :4]), expected, atol=1e-13)


@pytest.mark.parametrize("place", range(5))
def test_qr_after_a_column_leaves(place):
    columns, factorization = np.random.default_rng(0).standard_normal((5, 7)), new_factorization(6, 9)
    for count, column in enumerate(columns):
        factorization.basis[count, :7] = column
        extend_qr(factorization, count, 7)
    remove_column(factorization, 5, 7, place)
    basis, factor = factorization.basis[:4, :7], np.tril(factorization.factor[:4, :4])
    np.testing.assert_allclose(basis @ basis.T, np.eye(4), atol=1e-14)
    np.testing.assert_allclose(factor @ basis, np.delete(columns, place, axis=0), atol=1e-13)
