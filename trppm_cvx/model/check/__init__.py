"""The first stage of a model: read it, and refuse what cannot be solved."""
