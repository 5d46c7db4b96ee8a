"""Risk models that take availability to a verdict on the stock. They load no geospatial library."""
