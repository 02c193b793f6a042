"""What the runtime asks of a family. Each exported module has a namespace of this shape."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from weibsym.arrays import Floats, Values

    Chain = Callable[..., tuple[list[list[float]], list[float]]]


class Curve(Protocol):
    def __call__(self, x: Floats, /, *params: Values) -> Floats: ...


class Terms(Protocol):
    """A value, its gradient by the parameters, and its Hessian's upper triangle by rows."""

    def __call__(
        self, x: Floats, /, *params: Values
    ) -> tuple[Values, list[Values], list[Values]]: ...


class Coordinates(Protocol):
    def __call__(self, *arguments: Values) -> list[Values]: ...


class GeneratedFamily(Protocol):
    """`exporting.routines` says what each member means."""

    ranges: Mapping[str, tuple[float, float]]
    outer_support: tuple[float, float]
    open_ends: tuple[float, ...]
    thresholds: tuple[tuple[int, int, bool], ...]
    rules: tuple[str, ...]
    finite_side: int | None
    components: tuple[tuple[int, ...], ...]
    like_components: tuple[tuple[int, ...], ...]
    weights: tuple[int, ...]
    origin: float
    has_finite_end: bool
    is_shifted: bool
    is_scaled: bool
    is_logged: tuple[bool, ...]
    integrals: tuple[bool, bool]
    has_bounds: bool
    has_unsearched_corners: bool

    logpdf: Curve
    logcdf: Curve
    logsf: Curve
    loghazard: Curve | None
    logpdf_error: Curve | None
    logcdf_error: Curve | None
    logsf_error: Curve | None
    loghazard_error: Curve | None
    logpdf_ceiling: Curve | None
    logcdf_by_quadrature: Curve | None
    logsf_by_quadrature: Curve | None
    ppf: Curve  # these two only where `closed_inverse` is chosen
    isf: Curve
    failure_terms: Terms
    running_terms: Terms
    anchored: Coordinates | None
    margins: Coordinates | None
    logsf_on_axis: Curve | None
    logsf_on_axis_error: Curve  # only with that
    cause_terms: Terms  # these two only where there are components
    component_logcdf: Curve
    parameters: Callable[..., list[float]]
    chain: Chain | None
    change_point: int  # this and the next four only where a corner is searched
    change_point_parameter: Curve
    coordinates: Callable[..., list[float]]
    held_parameters: Callable[..., list[float]]
    held_chain: Chain

    def support(self, *params: float) -> list[float]: ...
    def in_unit(self, *arguments: float) -> list[float]: ...
