"""The second stage of a model: from checked CVXPY expressions to cone data."""
