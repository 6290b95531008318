"""The values and the domain of f, computed from its formula and not from its cone data."""
