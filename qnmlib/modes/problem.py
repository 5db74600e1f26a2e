"""A static equation as a search sees it: which routes serve it, and which zeros are its modes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, cast

import numpy as np
from flint import acb, arb, ctx

from qnmlib.black_holes.coefficients import Coefficients, Mixture
from qnmlib.black_holes.fields import POTENTIALS
from qnmlib.equation import Equation
from qnmlib.modes.polish import FLOAT_DIGITS, Polished
from qnmlib.modes.region import MARGIN, Budget, Frame, Points
from qnmlib.modes.results import Family
from qnmlib.modes.routes.base import Route, Searchable
from qnmlib.modes.routes.recurrence import Recurrence
from qnmlib.numerics.arithmetic import bits_for
from qnmlib.waves.legs import NoPath
from qnmlib.waves.regular import Horizon

if TYPE_CHECKING:  # these load on first use, which takes longer than a solve by the recurrence
    from qnmlib.modes.routes.collocation import Collocated
    from qnmlib.modes.routes.wronskian import Wronskian

ON_AXIS = 1e-9
"""A zero with |Re w| below this part of |w| counts as imaginary, whatever digits are asked for."""
BESIDE_AXIS = 5e-3
"""Beside a cut, so does a damped one with Re w below this part of κ r_h; and where that is below
DENSE, with Re w below this part of |Im w|."""
DENSE = 0.1  # a κ r_h, below which a ladder of imaginary modes stands among the first overtones
NEARLY_EXTREMAL = 0.2  # and one below which they lie so near the cut that a series is slow on them
SHORT = 1000
"""The recurrence goes first if it needs no more terms than this for six digits."""

SHORT_TO_POLISH = 4000  # terms, which in floats cost no more than a path does

Maker = Callable[[], Searchable]


@dataclass(frozen=True)
class Problem:
    """An equation that has a wave equation behind it, polynomial α's, or both."""

    equation: Equation
    budget: Budget = field(default_factory=Budget)

    @staticmethod
    def of(equation: Equation, budget: Budget) -> Problem:
        if equation.source is None and not equation.polynomials:
            equation = replace(equation, source=Mixture(equation))
        own = isinstance(equation.source, Coefficients)
        return (OwnProblem if own else Problem)(equation, budget)

    @cached_property
    def recurrence(self) -> Recurrence | None:
        return Recurrence.of(self.equation, self.budget) if self.equation.polynomials else None

    @property
    def has_a_path(self) -> bool:
        """Whether the general route serves it. It cannot reach a bare barrier's imaginary modes."""
        return self.equation.source is not None and self.equation.source.kind != "barrier"

    def general(self, hasty: bool = False) -> Wronskian:
        from qnmlib.modes.routes.wronskian import Wronskian

        return Wronskian(self.equation.source.wave, self.budget, hasty=hasty)

    def routes(self, w: complex = 0, family: Family | None = None) -> Sequence[Maker]:
        """What makes each route, the quickest near w first."""
        if (recurrence := self.recurrence) is None:
            return [self.general]
        if not self.has_a_path:
            return [lambda: recurrence]
        w = w or -1j * min(1, 2 * self.stride)
        slow = recurrence.fitted(np.array([w]), 6).size > SHORT
        slow |= bool(self.cuts) and self.gravity < DENSE
        slow |= family == "oscillating" and self.gravity < DENSE / 2
        return [*[partial(self.general, hasty=True)] * slow, lambda: recurrence, self.general]

    def frame(self, first: Maker, count: int, family: Family | None) -> Frame:
        """Where the search begins."""
        frame = self._surveyor(first).frame(count, family == "oscillating")
        if family != "imaginary":
            return frame
        side = 2 * MARGIN * frame.step
        return replace(frame, left=max(frame.left, -side), right=side, narrow=True)

    def _surveyor(self, first: Maker) -> Searchable:
        return first()

    def polishers(self, digits: int, route: Searchable, w: Points) -> Sequence[Route]:
        """The routes for zeros that one of them found, the quickest first."""
        if (recurrence := self.recurrence) is None or not self.has_a_path:
            return [route]
        if isinstance(route, Recurrence) and not self.is_nearly_extremal:
            return [route]
        general = self.general() if isinstance(route, Recurrence) else cast("Wronskian", route)
        plan = recurrence.with_bits(bits_for(digits) + 64).fitted(w, digits + 4, trust=True)
        if digits > FLOAT_DIGITS:
            quicker = plan.work < general.fitted(w[:1], digits + 4).work
        else:
            quicker = plan.size < SHORT_TO_POLISH
        return [recurrence, general] if quicker else [general]

    @cached_property
    def cuts(self) -> Sequence[tuple[float, float]]:
        return (self.recurrence or self.general()).cuts()

    @cached_property
    def gravity(self) -> float:
        """The least surface gravity κ r_h; 0 if there is no horizon that has one."""
        if self.recurrence:
            return self.recurrence.gravity
        return min((end.gravity for end in self.general().wave.ends if end.gravity), default=0)

    @property
    def stride(self) -> float:
        """About the step between the overtones of the oscillating family."""
        if self.recurrence:
            return self.recurrence.gravity_at(0)
        return self.general().wave.near.gravity

    @property
    def is_nearly_extremal(self) -> bool:
        return bool(self.cuts) and self.gravity < NEARLY_EXTREMAL

    @property
    def is_crowded(self) -> bool:
        return 0 < self.gravity < DENSE and self.is_mirrored

    @property
    def is_mirrored(self) -> bool:
        return self.recurrence is not None or self.general().wave.is_mirrored

    def family_of(self, result: Polished) -> Family:
        """Whether a mode oscillates.

        A branch cut pushes modes slightly off the imaginary axis, as near an extremal horizon. They
        count as imaginary all the same, so that they do not shift the labels of the overtones.
        """
        width = max(float(result.error), ON_AXIS * abs(w := complex(result.w)))
        if self.cuts and w.imag < 0:
            width = max(
                width, BESIDE_AXIS * max(self.gravity, -w.imag * (0 < self.gravity < DENSE))
            )
        on_axis = abs(w.real) < width and not (self.cuts and self.is_special(result))
        return "imaginary" if on_axis else "oscillating"

    def is_special(self, result: Polished) -> bool:
        (w, error), special = result, self.equation.special
        return special is not None and abs(w.real) < error and abs(acb(0, special) - w) < error

    def is_false(self, result: Polished) -> bool:
        """Whether a zero is no mode, but the work of the factor that takes poles out of F."""
        w, error = complex(result.w), float(result.error)
        off_axis = self.is_mirrored and abs(w.real) > 2 * error
        if off_axis or not self.has_a_path or self.is_special(result):
            return False
        if abs(w) < error and self.equation.source.potential == POTENTIALS["dirac"]:
            return True  # exp ∫W solves the squared equation there, and is no wave of Dirac's
        wave = self.equation.source.wave
        horizons = [end for end in wave.ends if isinstance(end, Horizon)]
        if not (
            blind := sum(end.is_blind(wave.land, w, error, wave.far.reflects) for end in horizons)
        ):
            return False
        # A mode may lie there too. The order of the zero shows in F at a tenth of a distance.
        route = self.general().fitted(np.array([w]), 14).with_bits(128)
        far, near = route.log(w + self.gravity * np.array([1e-3, 1e-4])).real
        return round((far - near) / np.log(10)) <= blind * wave.ode.size

    def still(self, frame: Frame, digits: int) -> Polished | None:
        """The mode at w = 0, if there is one and that is a branch point, where no count sees it."""
        if not frame.well or (0, 0) not in self.cuts or not self.has_a_path:
            return None
        for places in (8, 2 * digits + 4):  # F may go as w², so it must vanish to twice the digits
            route = replace(self.general(), at_rest=True).fitted(np.zeros(1, complex), places + 6)
            try:
                with ctx.workprec(64):
                    if not route.path.mismatch(acb(0)) < arb(10) ** -places:
                        return None
            except NoPath:
                return None
        return Polished(acb(0), frame.step * arb(10) ** -digits / 20)


class OwnProblem(Problem):
    """An equation that has only its coefficients."""

    @cached_property
    def collocated(self) -> Collocated:
        from qnmlib.modes.routes.collocation import Collocated

        return Collocated.of(self.equation.source, self.budget)

    @cached_property
    def recurrence(self) -> Recurrence | None:
        return Recurrence.of(self.equation, self.budget) if Recurrence.fits(self.equation) else None

    def routes(self, w: complex = 0, family: Family | None = None) -> Sequence[Maker]:
        if (recurrence := self.recurrence) is None:
            return [lambda: self.collocated]
        if recurrence.fitted(np.array([w or -1j]), 6).size > SHORT:
            return [lambda: self.collocated, lambda: recurrence]
        return [lambda: recurrence, lambda: self.collocated]

    def _surveyor(self, first: Maker) -> Searchable:
        return self.collocated

    def polishers(self, digits: int, route: Searchable, w: Points) -> Sequence[Route]:
        return [route]

    @cached_property
    def cuts(self) -> Sequence[tuple[float, float]]:
        return self.collocated.cuts()

    @cached_property
    def gravity(self) -> float:
        return self.recurrence.gravity if self.recurrence else 0

    @property
    def stride(self) -> float:
        return self.gravity

    @property
    def is_mirrored(self) -> bool:
        return self.collocated.is_mirrored

    def is_false(self, result: Polished) -> bool:
        return False

    def still(self, frame: Frame, digits: int) -> Polished | None:
        return None
