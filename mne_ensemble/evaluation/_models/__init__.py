"""Training a model on recordings, and labelling others with it."""
