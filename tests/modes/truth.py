"""What the tests of modes share: the check of errors, and problems whose answers are known."""

import mpmath

from qnmlib import static_black_hole

ONE = "(sqrt(r^2 + 1)/sqrt(r^2 + 1))"
"""A factor that keeps a rational formula from the recurrence, and adds two singular points."""


def assert_close(modes, truth, slack=0):
    """Each error covers the distance to the truth, and is within the digits asked for."""
    assert len(modes) == len(truth)
    with mpmath.workdps(80):
        for mode, omega in zip(modes, truth, strict=True):
            other, blur = getattr(omega, "omega_mp", omega), getattr(omega, "error", 0)
            assert abs(mode.omega_mp - mpmath.mpmathify(other)) <= mode.error + blur + slack
            assert mode.error <= 10.0**-modes.digits * (abs(mode.omega) or 1)


def in_coordinate(f, V, R, slope, **options):
    """The problem with f and V, whose radius is written X, in another coordinate r: X = R(r)."""
    f, V = (text.replace("X", f"({R})") for text in (f, V))
    return static_black_hole(f=f, h=f"f/({slope})^2", potential=V, **options)
