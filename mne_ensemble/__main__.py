"""Run the command line as ``python -m mne_ensemble``."""

import sys

from .cli import main

sys.exit(main())
