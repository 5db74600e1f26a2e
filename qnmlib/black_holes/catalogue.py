"""Well-known black holes, each a metric and a potential for the general mechanism."""

from collections.abc import Mapping

from flint import fmpq

from qnmlib.black_holes.master import Factor, finished
from qnmlib.black_holes.schwarzschild import ONE, multipole
from qnmlib.black_holes.static import POTENTIALS, assembled, known_formula
from qnmlib.equation import Barrier, Equation, X, ratio
from qnmlib.errors import InputError, one_of
from qnmlib.formulas.parser import beside_mass, number, positive
from qnmlib.numerics.arithmetic import spelled
from qnmlib.numerics.threads import serial

_MU = "((l - 1)*(l + 2))"


def _axial(q: str, Q: str = "0") -> str:
    """Regge and Wheeler's potential as Moncrief extended it to a charge; q = 6M without one."""
    return f"f*(l*(l + 1)/r^2 - {q}/r^3 + 4*{Q}^2/r^4)"


def _polar(q: str, Q: str = "0") -> str:
    """Zerilli's potential, from the axial one by Chandrasekhar's transformation."""
    return f"{_axial(q, Q)} + 2*{q}*f*(f/(r*({_MU}*r + {q})))'"


def _vacuum(q: str) -> dict[str, str]:
    return {"axial": _axial(q), "polar": _polar(q), **POTENTIALS}


def _entry(
    name: str, f: str, potentials: Mapping[str, str], field: str, l: int, **values: fmpq
) -> Equation:
    field = one_of("field", field, potentials)
    l = multipole(l, field)
    inputs = {"f": f, **{key: spelled(value) for key, value in values.items()}}
    trees = {"f": known_formula(f), "potential": known_formula(potentials[field])}
    return assembled(name, inputs | {"field": field, "l": str(l)}, trees, values, l)


@serial
def reissner_nordstrom(
    *, l: int, field: str = "axial", M: float | str = 1, Q: float | str
) -> Equation:
    """A charged black hole, f = 1 − 2M/r + Q²/r².

    Args:
        l: The multipole number, from the field's spin to 1000.
        field: "scalar", or a branch of the coupled gravitational and electromagnetic waves:
            "axial" and "polar" for that which is gravitational at Q = 0, and "electromagnetic"
            for the other. The two parities of a branch have the same modes.
        M: The mass.
        Q: The charge, with |Q| < M.
    """
    plus, minus = (f"(3*M {sign} sqrt(9*M^2 + 4*Q^2*{_MU}))" for sign in "+-")
    potentials = {
        "axial": _axial(plus, "Q"),
        "polar": _polar(plus, "Q"),
        "scalar": POTENTIALS["scalar"],
        "electromagnetic": _axial(minus, "Q"),
    }
    f, values = (
        "1 - 2*M/r + Q^2/r^2",
        {"M": positive("M", M), "Q": beside_mass("Q", Q, positive("M", M))},
    )
    return _entry("Reissner–Nordström", f, potentials, field, l, **values)


@serial
def schwarzschild_de_sitter(
    *, l: int, field: str = "axial", M: float | str = 1, Lambda: float | str
) -> Equation:
    """A black hole inside a cosmological horizon, f = 1 − 2M/r − Λr²/3.

    Args:
        l: The multipole number, from the field's spin to 1000.
        field: "axial", "polar", "scalar" (minimally coupled) or "electromagnetic".
        M: The mass.
        Lambda: The cosmological constant, with 0 ≤ Λ < 1/(9M²).
    """
    f, values = (
        "1 - 2*M/r - Lambda*r^2/3",
        {"M": positive("M", M), "Lambda": number("Lambda", Lambda)},
    )
    if values["Lambda"] < 0:
        raise InputError(
            f"Lambda must not be negative; got {Lambda!r}. For Λ = −3/R², use "
            "schwarzschild_anti_de_sitter"
        )
    return _entry("Schwarzschild–de Sitter", f, _vacuum("6*M"), field, l, **values)


@serial
def schwarzschild_anti_de_sitter(
    *, l: int, field: str = "axial", rh: float | str, R: float | str = 1
) -> Equation:
    """A black hole in anti-de Sitter space, f = 1 − 2M/r + r²/R², with Φ = 0 at the boundary.

    Under this condition the axial and the polar modes differ.

    Args:
        l: The multipole number, from the field's spin to 1000.
        field: "axial", "polar", "scalar" or "electromagnetic".
        rh: The horizon's radius, so that 2M = rh (1 + rh²/R²).
        R: The anti-de Sitter radius.
    """
    f, potentials = "1 - rh*(1 + rh^2/R^2)/r + r^2/R^2", _vacuum("(3*rh*(1 + rh^2/R^2))")
    values = {"rh": positive("rh", rh), "R": positive("R", R)}
    return _entry("Schwarzschild–anti-de Sitter", f, potentials, field, l, **values)


@serial
def hayward(*, l: int, field: str = "scalar", M: float | str = 1, gamma: float | str) -> Equation:
    """Hayward's regular black hole, f = 1 − 2Mr²/(r³ + γ).

    Args:
        l: The multipole number, from the field's spin to 1000.
        field: "scalar" or "electromagnetic".
        M: The mass.
        gamma: γ = 2Mℓ² for Hayward's length ℓ. There is a horizon for γ < 32M³/27.
    """
    f, values = (
        "1 - 2*M*r^2/(r^3 + gamma)",
        {"M": positive("M", M), "gamma": number("gamma", gamma)},
    )
    return _entry("Hayward", f, POTENTIALS, field, l, **values)


@serial
def bardeen(*, l: int, field: str = "scalar", M: float | str = 1, g: float | str) -> Equation:
    """Bardeen's regular black hole, f = 1 − 2Mr²/(r² + g²)^(3/2).

    Args:
        l: The multipole number, from the field's spin to 1000.
        field: "scalar" or "electromagnetic" (a test field).
        M: The mass.
        g: The magnetic charge. There is a horizon for g² < 16M²/27.
    """
    f, values = "1 - 2*M*r^2/(r^2 + g^2)^(3/2)", {"M": positive("M", M), "g": number("g", g)}
    return _entry("Bardeen", f, POTENTIALS, field, l, **values)


@serial
def poschl_teller(*, V0: float | str = 1, alpha: float | str = 1) -> Equation:
    """The barrier V = V₀ sech²(αr*), whose modes are ω = ±√(V₀ − α²/4) − iα(n + ½).

    Here x = (1 + tanh αr*)/2. There is no horizon radius, so w is ω.

    Args:
        V0: The barrier's height; a well if negative.
        alpha: Its inverse width.
    """
    height, rate, z = number("V0", V0), positive("alpha", alpha), X * (1 - X)
    q, W = 4 * rate**2, 4 * height
    factor = Factor.of("de Sitter", q, q, fmpq(0), W)
    return Equation(
        name="Pöschl–Teller",
        inputs={"V0": spelled(height), "alpha": spelled(rate)},
        far_end="de Sitter",
        radius=fmpq(1),
        barrier=Barrier(ratio(W * z, ONE), ratio(q * z**2, ONE)),
        **finished(factor, q * ONE, 0 * ONE, W * ONE, ONE, exact=True),
    )
