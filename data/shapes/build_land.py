"""Build land.npz from Natural Earth's 1:10m land. See README.md for where to get the file.

python data/shapes/build_land.py path/to/ne_10m_land.shp
"""

import hashlib
import sys
from pathlib import Path

import pyogrio
import shapely

from pelagrid.geo.ellipsoid import polygons_in
from pelagrid.geo.land import BUNDLED_NAME, Land

SHA256 = "4cad3a49bc75c1a4c2f3d7efae04f2f8e63151c96764b2658effabf524331fa6"


def main(shapefile: Path) -> None:
    if hashlib.sha256(shapefile.read_bytes()).hexdigest() != SHA256:
        sys.exit(f"{shapefile} is another edition of the land, and would change every result.")
    features = pyogrio.read_dataframe(shapefile)
    shapes = features.geometry[features["featurecla"] != "Null island"].to_numpy()
    valid = shapely.make_valid(polygons_in(shapes), method="structure", keep_collapsed=False)
    land = shapely.intersection(shapely.union_all(valid), shapely.box(-180, -90, 180, 90))
    Land.from_geometry(land, BUNDLED_NAME).save(Path(__file__).with_name("land.npz"))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
