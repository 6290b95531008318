"""The program laid out for refinement, and the units in which a step is measured."""
