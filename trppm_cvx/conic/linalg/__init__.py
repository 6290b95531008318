"""The linear system of a Newton iteration, and the ways to solve it."""
