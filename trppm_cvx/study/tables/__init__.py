"""Runs as tables: their numbers, and the forms in which they are shown or written."""
