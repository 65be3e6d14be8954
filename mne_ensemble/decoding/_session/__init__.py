"""Decoding a session that is not the one of training: noticing that, and adapting to it."""
