"""GeoDataFrames, whether from Python or from a file."""

from typing import Any

from dronetank.adapters.geodata.layer import Feature, Layer, check_count


def frame_layer(source: str, frame: Any, noun: str = "row") -> Layer:
    """The rows, counted from 1. A named index counts as a column."""
    check_count(source, len(frame))
    geometry = getattr(frame, "active_geometry_name", None)
    table = frame.drop(columns=[geometry] if geometry else [])
    if any(name and name not in table.columns for name in table.index.names):
        table = table.reset_index(allow_duplicates=True)
    names = [str(name) for name in table.columns]
    rows = table.astype(object).where(table.notna(), None).to_numpy().tolist()
    shapes = frame.geometry.to_numpy() if geometry else [None] * len(frame)
    features = [
        Feature(f"{noun} {number}", dict(zip(names, row, strict=True)), shape)
        for number, (row, shape) in enumerate(zip(rows, shapes, strict=True), 1)
    ]
    return Layer(source, features, frame.crs.to_wkt() if geometry and frame.crs else None)
