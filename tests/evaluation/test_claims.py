"""Every statistical claim is rarely made of noise, and mostly of a clear effect."""

import pytest
from claims import CLAIMS, EFFECT, rate
from scipy.stats import binom


@pytest.mark.parametrize("name", CLAIMS)
def test_false_alarms(name):
    assert 40 * rate(name, 0, 40) <= binom.ppf(0.995, 40, CLAIMS[name][1])


@pytest.mark.parametrize("name", CLAIMS)
def test_power(name):
    assert rate(name, EFFECT, 8) >= 0.375
