"""The checker, which alone decides whether a point is the step, a minimiser or a certificate.

Each check is a function of the program, the subproblem and the point. None can import `solve`.
"""
