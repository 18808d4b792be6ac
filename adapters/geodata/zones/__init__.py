"""Reads where the drone must not fly, and where it must stay."""

from dronetank.adapters.geodata.zones.reach import Reach
from dronetank.adapters.geodata.zones.reader import Areas, read_areas

__all__ = ["Areas", "Reach", "read_areas"]
