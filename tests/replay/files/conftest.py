import numpy as np
import pytest


@pytest.fixture(scope="session")
def ecg(real_ecg):
    """Twenty seconds at 360 Hz, in steps of 5 µV."""
    return real_ecg[:7200]


@pytest.fixture(scope="session")
def counts(real_ecg):
    """Two leads at 200 counts a millivolt."""
    ecg = real_ecg[:7200]
    return np.rint(200 * np.stack([ecg, -ecg / 2], axis=1)).astype(int)
