"""From files to answers: ``inspect``, ``fit``, ``predict`` and ``combine``."""
