"""The linear system of a Newton iteration, and the ways to solve it.

It takes dense LU when small, a Schur complement for dense data (`bordered.py` and `tall.py`), QDLDL
when sparse, and SuperLU when it needs pivots. Semidefinite blocks up to a side of 55 have their
duals eliminated in `condensed.py`, and larger ones take MINRES in `matrix_free.py`.
"""
