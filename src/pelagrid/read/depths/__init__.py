"""Tags' depth records and the tracks that go with them. Loads no geospatial library."""

from pelagrid.read.depths.columns import is_depth_table
from pelagrid.read.depths.layouts import DepthFile, read_depth_files

__all__ = ["DepthFile", "is_depth_table", "read_depth_files"]
