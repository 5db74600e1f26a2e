"""The lengths that the formulas of a spacetime imply, where no parameter names them."""

import numpy as np
from flint import arb, ctx, fmpq

from qnmlib.black_holes.layers import Layer
from qnmlib.formulas.evaluation import Program, accurately, as_ratio
from qnmlib.formulas.tree import Tree, is_constant, nodes
from qnmlib.formulas.zeros import with_slope
from qnmlib.numerics.arithmetic import exact, rational


def asymptotic_mass(f: Tree, unit: fmpq, tolerance: float) -> fmpq | None:
    """Return M, if f = 1 − 2M/r + … at large r, where the 1 may be off by the tolerance."""
    if not tolerance and (ratio := as_ratio(f)):
        top, bottom = ratio.top, ratio.bottom
        return (bottom[1] - top[1]) / (2 * top[0]) if top[0] == bottom[0] != 0 else None
    program = with_slope(f)

    def falloff(r: arb) -> list[arb]:
        value, slope = program(r)
        return [value, slope * r * r / (2 * arb(unit))]

    (_, before), (value, mass) = (
        accurately(falloff, unit * 2**bits, 150, 1000) for bits in (190, 200)
    )
    with ctx.workprec(150):
        settled = abs(value - 1) + abs(mass - before) < max(tolerance, 1e-25) < mass
        return rational(mass * unit) if settled else None


def typical_radius(layer: Layer) -> fmpq:
    """Return the distance from the centre at which f, h and r²V pass between their power laws.

    It is the mean of log r, weighted with the squared curvature of those functions on a logarithmic
    plot. So it depends smoothly on the parameters, as a sweep requires. It is 1 if there is none.
    """
    trees, centre = (
        [layer.functions["f"], layer.functions["h"], *layer.V.values()],
        layer.interval.low,
    )
    numbers = (node[1] for node in nodes(*trees) if is_constant(node))
    reach = 12 + min(
        max((abs(c.p.bit_length() - c.q.bit_length()) for c in numbers), default=0), 330
    )
    octaves, program, logs = np.arange(-reach, reach, 1 / 2) + 0.1, Program(*trees), []
    for octave in octaves.tolist():
        with ctx.workprec(128 + 4 * int(abs(octave))):
            x = (arb(2) ** octave).mid()
            f, h, *V = program(x + (centre or 0))
            scaled = (term * x * x / (f * h) for term in V)  # in units of the centrifugal term
            logs.append([float(f.log()), float(h.log()), *(float(term.atan()) for term in scaled)])
    weights = np.tanh(np.nan_to_num(np.diff(logs, 2, axis=0)) ** 2).sum(axis=1)
    if not weights.max() > 1e-28:
        return fmpq(1)
    return exact("the radius", 2.0 ** float(np.average(octaves[1:-1], weights=weights)))
