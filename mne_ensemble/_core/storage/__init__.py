"""Pickles and model files that outlive the layout of the code."""
