"""The bundled problems, and a user's own problem file."""
