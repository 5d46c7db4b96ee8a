"""Life tables, natural mortality and the growth rate of a population."""
