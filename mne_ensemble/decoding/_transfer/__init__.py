"""The steps of a transfer fit: align each source, fit it, and join the sources' models."""
