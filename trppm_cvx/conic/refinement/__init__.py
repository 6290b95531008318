"""The optimality conditions, and Newton's method on them."""
