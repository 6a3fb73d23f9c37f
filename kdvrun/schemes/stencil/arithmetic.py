"""Division and square root from a single precision estimate and one cubic correction.

The processor's divider limits a moving mesh's step, and it is three times faster in single
precision. The results are good to about an ulp for arguments between 1e−37 and 1e37.
"""

import numpy as np

from kdvrun.schemes.kernels.jit import formula


@formula
def reciprocal(x: float) -> float:
    """1/x, by the series 1/(1 − e) = 1 + e + e² + … in the estimate's error e."""
    estimate = np.float64(np.float32(1) / np.float32(x))
    error = 1 - x * estimate
    return estimate + estimate * (error + error * error)


@formula
def root(x: float) -> float:
    """√x, by the series 1/√(1 − e) = 1 + e/2 + 3e²/8 + … in the estimate's error e."""
    inverse = np.float64(np.float32(1) / np.sqrt(np.float32(x)))
    estimate = x * inverse
    error = 1 - estimate * inverse
    return estimate + estimate * error * (0.5 + 0.375 * error)
