"""GTFS feeds: one service day in, and the duties back out as blocks."""
