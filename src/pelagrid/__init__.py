"""How much of a species' range is fished, and what that means for the stock."""
