"""`MappedBasis`: the public face of a grid, with its fits and its solvers."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._core import series
from ._core.arguments import as_integer
from ._core.grid import Grid
from ._core.mapping import Geometry
from ._data import least_squares
from ._data.measurements import as_measurements
from ._solvers.interface import Solver
from ._solvers.public import solver


class MappedBasis(Grid):
    """Chebyshev points moved by the Kosloff–Tal-Ezer map, and operations on values there.

    Parameters
    ----------
    n : int
        The number of points, at least 2.
    domain : pair of floats
        The ends of the interval. With `scale`, they may be infinite.
    alpha : float, optional
        The map's parameter, in [0, 1); 0 is plain Chebyshev. By default the balance rule sets it.
    beta, tol : float, optional
        The rule's parameters; see `balance_alpha`. `beta` is 0.5 for ``"auto"`` and ``"dct"``
        and otherwise 0. For single-precision data pass ``tol=2**-24``.
    method : {"auto", "dct", "matrix", "products"}
        How `diff` works: by the faster of the next two, by fast transforms, by a dense matrix,
        or by a dense matrix of partial-product weights for each order.
    center, scale : float, optional
        With `scale`, the grid lies in s, and x = center + scale·tan(s). So about half the points
        are within `scale` of `center`, which is by default the middle of a finite domain, the end
        of a half line, or 0.

    Attributes
    ----------
    n, domain, alpha, method, center, scale
        As above, with the values that are in use. The last two are None without `scale`.
    x, weights : ndarray
        The nodes and the quadrature weights. An infinite end is a node at about 1.6e16·scale.
    map
        The map from ξ to x, with ChebPy's methods ``formap``, ``invmap`` and ``drvmap``.

    Raises
    ------
    ValueError
        If `alpha` is given with `beta` or `tol`, an infinite domain has no `scale`, or the domain
        or the scale is too narrow for n distinct nodes.

    Notes
    -----
    The nodes are x = arcsin(αξ)/arcsin α at ξ = −cos(jπ/(n − 1)), moved to the domain. A basis
    is immutable, picklable and safe to share between threads, and works in jitted code.

    Examples
    --------
    >>> basis = cm.MappedBasis(65, (0, np.pi))
    >>> np.allclose(basis.diff(np.sin(basis.x)), np.cos(basis.x))
    True
    >>> line = cm.MappedBasis(100, (-np.inf, np.inf), scale=4)
    >>> print(f"{line.integrate(np.exp(-line.x**2)) ** 2:.8f}")
    3.14159265
    """

    __module__ = "chebmap_plugin"
    __slots__ = ()

    def fit(self, x: ArrayLike, y: ArrayLike, axis: int = -1) -> np.ndarray:
        """Return the values at the nodes of the least-squares fit to samples taken anywhere.

        Parameters
        ----------
        x : array_like
            Points of the domain, in any order. They may repeat.
        y : array_like
            Real or complex samples at `x`, along `axis`.
        axis : int
            The axis of `y` that runs along `x`.

        Returns
        -------
        ndarray
            The shape of `y`, with n points along `axis`.

        Raises
        ------
        ValueError
            If the fit would magnify noise a million times. The message says what n the samples
            support. The default grid needs about 2n equispaced samples. An infinite domain is
            refused too.

        Examples
        --------
        >>> basis, x = cm.MappedBasis(33), np.linspace(-1, 1, 200)
        >>> np.allclose(basis.fit(x, np.exp(x)), np.exp(basis.x))
        True
        """
        if not np.isfinite(self.domain).all():
            raise ValueError(
                f"fit needs a finite domain, since no samples reach infinity; got {self.domain}. "
                "Fit on the range of x, and sample that where it holds"
            )
        measured = as_measurements(x, y, as_integer("axis", axis), self.domain)
        if self._stretch:
            measured = measured.through(self._stretch)
        values = series.to_values(least_squares.fit(measured, self.n, self.alpha, self.method))
        if measured.domain != self.domain and not self._stretch:  # its ends left out timestamps
            left, right = (end - measured.domain[0] for end in self.domain)
            nodes = Geometry(self.alpha, (left, right)).nodes(self.n)
            values = MappedBasis(self.n, measured.ends, alpha=self.alpha).interpolate(values, nodes)
        return measured.restored(values)

    def solver(
        self,
        op: Callable[..., Any],
        lbc: Any = None,
        rbc: Any = None,
        zero_mean: bool = False,
        unknowns: int | None = None,
    ) -> Solver:
        """Factor a linear differential equation on this grid.

        Parameters
        ----------
        op, lbc, rbc, zero_mean, unknowns
            As for `chebmap_plugin.solver`, which also lists the errors.

        Returns
        -------
        Solver

        Examples
        --------
        >>> basis = cm.MappedBasis(33)
        >>> u = basis.solver(lambda x, u: u.diff(2), 0, 0).solve(2)
        >>> np.allclose(u, basis.x**2 - 1)
        True
        """
        return solver(self, op, lbc, rbc, zero_mean, unknowns)
