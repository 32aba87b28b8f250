"""Goulard and Voltz's fit of the matrices of a linear model of coregionalization."""

import numpy as np

from helpers._inputs import Array

# In standardised units. With it, cokriging stays solvable even if two variables are collinear.
_LEAST_EIGENVALUE = 1e-6
_MOST_SWEEPS = 5000
_PRECISION = 1e-7


def goulard_voltz(shapes: Array, gamma: Array, weight: Array, start: Array, free: Array) -> Array:
    """Minimise ``Σ weight (gamma - Σ B_u shape_u)²`` over positive definite matrices ``B_u``.

    Each step fits one matrix to what the others leave, then raises its negative eigenvalues. Variables
    measured at different sites weigh the entries unequally, and each entry then moves in proportion to its
    weight, which still lowers the sum at every step.

    ``shapes`` is ``(structure, lag, p, p)``, ``gamma`` and ``weight`` are ``(lag, p, p)``, and the matrices
    that are not ``free`` keep their ``start``.
    """
    gram = np.einsum("ulij,vlij,lij->uvij", shapes, shapes, weight)
    pull = np.einsum("ulij,lij,lij->uij", shapes, gamma, weight)
    stiffness = np.einsum("uuij->uij", gram).max(axis=(1, 2))
    typical = np.abs(shapes).max(axis=(1, 2, 3))
    sills = start * ~free[:, None, None]
    previous, momentum = sills.copy(), 0
    for _ in range(_MOST_SWEEPS):
        # Nested structures look alike, so plain sweeps crawl. Leaning on the last move speeds them up.
        leaning = sills + momentum / (momentum + 3) * (sills - previous)
        previous, sills = sills, leaning.copy()
        for at in np.flatnonzero(free):
            moved = sills[at] + (pull[at] - (gram[at] * sills).sum(axis=0)) / stiffness[at]
            variances, axes = np.linalg.eigh(moved)
            sills[at] = (axes * np.maximum(variances, _LEAST_EIGENVALUE / typical[at])) @ axes.T
        if np.abs((sills - leaning).T * typical).max() < _PRECISION:
            break
        momentum = momentum + 1 if _misfit(sills, gram, pull) <= _misfit(previous, gram, pull) else 0
    return sills


def _misfit(sills: Array, gram: Array, pull: Array) -> float:
    return float(np.sum(sills * ((gram * sills).sum(axis=1) - 2 * pull)))
