"""Samples as users bring them, checked, sorted and scaled for a fit."""

from __future__ import annotations

import datetime
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .._core.arguments import COMPLEX, as_numbers, as_offsets, as_reals, has_long_integers
from .._core.limits import check_inside
from .._core.stretching import Stretch

#: Samples are readings if so many of their values are held from one point to the next,
_MIN_HELD_LEVELS = 8
#: and all are multiples of one step, to this share of it.
_MAX_OFF_STEP = 1e-3


@dataclass(frozen=True)
class Measurements:
    """Samples in the form that a fit works on."""

    #: Ascending points of `ends`.
    x: np.ndarray
    #: For integers too long for a double, `domain` is rounded outward and `ends` starts at zero.
    ends: tuple[float, float]
    domain: tuple[float, float]
    #: Real lines, a row each, divided by 2 to their `exponents`. Complex lines take two rows.
    lines: np.ndarray
    exponents: np.ndarray
    #: The largest errors that the types of x and y allow, the second in the scale of `lines`.
    x_rounding: float
    y_rounding: float
    #: The shape of the user's samples without `axis`, and their type as numbers.
    batch: tuple[int, ...]
    axis: int
    dtype: np.dtype
    #: If there is one, `x`, `ends` and `domain` are in its s.
    stretch: Stretch | None = None

    def through(self, stretch: Stretch) -> Measurements:
        """Return the same samples as a function of s."""
        center = stretch.center - (self.domain[0] - self.ends[0])
        s = replace(stretch, center=center).to_s(self.x).clip(*stretch.ends)
        return replace(self, x=s, ends=stretch.ends, domain=stretch.ends, stretch=stretch)

    def restored(self, rows: np.ndarray) -> np.ndarray:
        """Return a row for each of `lines` in the scale, type and arrangement of the samples."""
        parts = 2 if self.dtype == COMPLEX else 1
        rows = np.ldexp(rows, self.exponents).reshape(*self.batch, parts, rows.shape[1])
        numbers = np.ascontiguousarray(rows.swapaxes(-1, -2)).view(self.dtype)[..., 0]
        return np.ascontiguousarray(np.moveaxis(numbers, -1, self.axis))


def _refuse_dates(x: ArrayLike) -> None:
    array = np.asarray(x, object if isinstance(x, list | tuple) else None)
    first = array.flat[0] if array.size else None
    if isinstance(first, np.timedelta64 | datetime.timedelta):
        got = "time spans"
        remedy = 'x / np.timedelta64(1, "s")'
    elif isinstance(first, np.datetime64 | datetime.date):
        got = "dates"
        remedy = '(x - x.min()) / np.timedelta64(1, "s")'
    else:
        return
    before = ', after x = np.array(x, "datetime64[us]")' if isinstance(x, list | tuple) else ""
    raise TypeError(f"x must hold numbers; got {got}. Convert them to seconds by {remedy}{before}")


def _refuse_entries(name: str, bad: np.ndarray, what: str, keep: str) -> None:
    if not bad.any():
        return
    places = [at[0] if len(at) == 1 else tuple(at) for at in np.argwhere(bad)[:5].tolist()]
    count = np.count_nonzero(bad)
    where = ", ".join(map(str, places)) + ", …" * int(count > len(places))
    raise ValueError(
        f"{name} must have no {what} entries; got {count}, at index {where}. Drop those samples: "
        f"with keep = {keep}, fit x[keep] and y[keep]" + ", a line at a time" * (bad.ndim > 1)
    )


def _finite(
    name: str, value: ArrayLike, convert: Callable[[str, object], np.ndarray]
) -> np.ndarray:
    if isinstance(value, np.ma.MaskedArray):
        _refuse_entries(name, np.ma.getmaskarray(value), "masked", f"~np.ma.getmaskarray({name})")
    array = convert(name, value)
    _refuse_entries(name, ~np.isfinite(array), "NaN or infinite", f"np.isfinite({name})")
    return array


def _widened(x: ArrayLike, left: float, right: float) -> tuple[float, float]:
    """Return a domain that holds long integers, which may lie between doubles."""
    while as_offsets("x", x, left).min() < 0:
        left = math.nextafter(left, -math.inf)
    while as_offsets("x", x, right).max() > 0:
        right = math.nextafter(right, math.inf)
    return left, right


def _rounding(value: ArrayLike, size: float, unit: float) -> float:
    """Return the rounding of numbers of this type and size, on a scale where one is `unit`."""
    dtype = np.asarray(value).dtype
    if dtype.kind in "iu":
        return unit / 2
    return size * max(float(np.finfo(dtype).eps) if dtype.kind in "fc" else 0, math.ulp(1.0)) / 2


def _step_of_readings(x: np.ndarray, lines: np.ndarray) -> float:
    """Return the step to which a slow signal has been read, or zero if it has not.

    Such rounding is no independent noise, and a fit that took it for signal would have stairs.
    """
    is_held = (np.diff(lines) == 0) & (np.diff(x) > 0)
    if np.unique(lines[:, 1:][is_held]).size < _MIN_HELD_LEVELS:
        return 0.0
    gaps = np.diff(np.unique(lines))
    step = float(gaps.min())
    multiples = gaps / step
    return step if abs(multiples - multiples.round()).max() <= _MAX_OFF_STEP else 0.0


def as_measurements(
    x: ArrayLike, y: ArrayLike, axis: int | None, domain: tuple[float, float] | None
) -> Measurements:
    """Return the samples y at x, on a domain that is by default the range of x.

    Without an axis, y is one line.
    """
    _refuse_dates(x)
    points = _finite("x", x, as_reals)
    values = _finite("y", y, as_numbers)
    if axis is None and values.ndim != 1:
        raise ValueError(
            f"y must have one dimension; got shape {values.shape}. MappedBasis.fit takes a batch"
        )
    axis = axis or 0
    if points.ndim != 1:
        raise ValueError(f"x must have one dimension; got shape {points.shape}")
    if not -values.ndim <= axis < values.ndim or values.shape[axis] != points.size:
        raise ValueError(
            f"y must have a sample for each of the {points.size} points of x along axis {axis}; "
            f"got shape {values.shape}"
        )
    if points.size < 2 or not np.diff(np.asarray(x)).any():
        raise ValueError(f"x must have at least two distinct points; got {min(points.size, 1)}")
    ends = domain = domain or (float(points.min()), float(points.max()))
    check_inside(points.min(), points.max(), *domain, "x")
    if has_long_integers(x, points):
        domain = _widened(x, *domain)
        points = as_offsets("x", x, domain[0])
        ends = (0.0, domain[1] - domain[0])

    order = points.argsort(kind="stable")
    values = np.moveaxis(values, axis, -1)[..., order]
    parts = (
        np.stack([values.real, values.imag], -2)
        if values.dtype == COMPLEX
        else values[..., None, :]
    )
    exponents = np.frexp(abs(parts).max((-2, -1), keepdims=True))[1].repeat(parts.shape[-2], -2)
    lines = np.ascontiguousarray(np.ldexp(parts, -exponents).reshape(-1, points.size))
    size = float(abs(lines).max(initial=0))
    unit = math.ldexp(1.0, -int(exponents.max(initial=-1000)))
    return Measurements(
        x=points[order].clip(*ends),
        ends=ends,
        domain=domain,
        lines=lines,
        exponents=exponents.reshape(-1, 1),
        x_rounding=_rounding(x, max(map(abs, domain)), 1.0),
        y_rounding=max(_rounding(y, size, unit), _step_of_readings(points[order], lines) / 2),
        batch=values.shape[:-1],
        axis=axis,
        dtype=values.dtype,
    )
