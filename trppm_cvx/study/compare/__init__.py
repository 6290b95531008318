"""Several runs on one objective, in turn or on an executor."""
