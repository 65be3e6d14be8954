"""The machinery of transfer: aligning subjects, and a voter for each."""
