"""Which scope suits a wire, and which widget draws it."""

from collections.abc import Callable, Mapping
from typing import Any

from ...blocks.core.registry import block_type
from ...blocks.core.stream import Stream
from ...blocks.scopes.ranges import RangeProfile, RangeTimeMap, has_distance
from ...blocks.scopes.results import RateTrend, Readouts, rate_columns
from ...blocks.scopes.signals import EventScope, HeatMap, IqPlot, SpectrumScope, TimeScope, Waterfall
from ..theme import Theme
from .base import ScopeWidget
from .frequency import SpectrumWidget, WaterfallWidget
from .iq import IqWidget
from .ranges import HeatMapWidget, RangeProfileWidget, RangeTimeWidget
from .readouts import ReadoutsWidget
from .traces import EventTraceWidget, RateTrendWidget, time_widget

_WIDGETS: dict[type, Callable[[Any, Stream, Theme], ScopeWidget]] = {
    TimeScope: time_widget,
    EventScope: EventTraceWidget,
    SpectrumScope: SpectrumWidget,
    Waterfall: WaterfallWidget,
    IqPlot: IqWidget,
    HeatMap: HeatMapWidget,
    RangeProfile: RangeProfileWidget,
    RangeTimeMap: RangeTimeWidget,
    RateTrend: RateTrendWidget,
    Readouts: ReadoutsWidget,
}


def scope_for(stream: Stream) -> str:
    """The type of the scope that shows a wire best."""
    if "present" in stream.column_names:
        return Readouts.type_name
    if rate_columns(stream):
        return RateTrend.type_name
    if stream.kind == "spectrum":
        return SpectrumScope.type_name
    if stream.is_complex and not stream.shape:
        return IqPlot.type_name
    if len(stream.axes) > 1 and (stream.kind == "window" or "angle" in stream.axis_names):
        return HeatMap.type_name
    if has_distance(stream) and stream.kind != "chirps":
        return RangeProfile.type_name if stream.kind == "profile" else RangeTimeMap.type_name
    return TimeScope.type_name


def make_scope(type_name: str, settings: Mapping[str, Any], stream: Stream, theme: Theme) -> ScopeWidget:
    """The widget for a scope block. Raises UserError if the wire or the settings do not suit it."""
    block = block_type(type_name)(**settings)
    block.inputs[0].check(stream)
    block.describe(stream)
    widget = next((_WIDGETS[base] for base in type(block).__mro__ if base in _WIDGETS), None)
    if widget is None:  # a plug-in's own kind of scope
        return make_scope(scope_for(stream), {}, stream, theme)
    scope = widget(block, stream, theme)
    scope.clear()
    scope.redraw()
    scope.set_theme(theme)
    return scope
