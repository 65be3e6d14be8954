"""Measure the default ensemble's speed and accuracy beside its peers, in one run."""

import default_accuracy
import default_speed

if __name__ == "__main__":
    default_speed.main()
    default_accuracy.main()
