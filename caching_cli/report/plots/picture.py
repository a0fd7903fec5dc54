"""What a picture shows, as plain numbers and texts."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Axis:
    """A swept parameter. `ticks` name its values where they are not numbers.

    `equation` states one of its values in a legend, where it has `{}`.
    """

    label: str
    equation: str
    values: Sequence[float]
    ticks: Sequence[str] = ()
    log: bool = False


@dataclass(frozen=True)
class Series:
    """The rates of a scheme or a bound, NaN where it has none. `name` decides how it looks, and
    `variant` tells it from others of that name."""

    name: str
    label: str
    rates: Sequence[float]
    variant: int | None = None


@dataclass(frozen=True)
class Picture:
    """Rates over one axis or two, the second changing fastest.

    `regions` are (from, to, label) along one axis. `trail` is a line of (x, y, rate) on a
    surface, and `mark` a point of it with a label.
    """

    title: str
    quantity: str
    axes: Sequence[Axis]
    series: Sequence[Series]
    regions: Sequence[tuple[float, float, str]] = ()
    regions_label: str = ""
    surface: bool = False
    trail: Sequence[tuple[float, float, float]] = ()
    trail_label: str = ""
    mark: tuple[float, float, float, str] | None = None
