"""The modes of a rotating black hole, each continued in the spin from the mode that labels it.

The labels fall into sequences: the overtones, for a charged field those of each sign of Re ω, and
the modes that are purely imaginary at a = 0. Each sequence is listed by n, and the sequences are
merged by their damping at the given spin.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from flint import fmpq

from qnmlib.black_holes.rotating import RotatingBlackHole
from qnmlib.errors import ConvergenceError, InputError, notice
from qnmlib.modes import reports, static
from qnmlib.modes.evidence import Exclusion
from qnmlib.modes.problem import Problem, problem_of
from qnmlib.modes.results import Family, Mode
from qnmlib.modes.rotating_branch import (
    MAX_OVERHANG,
    Exhausted,
    Label,
    NoMode,
    SpinBranch,
    determinant,
)
from qnmlib.modes.state import Obstacle
from qnmlib.ode.boundary import Sheet
from qnmlib.ode.separated import SeparationConstant
from qnmlib.zeros.determinant import Subdomain
from qnmlib.zeros.failures import Budget, Failure
from qnmlib.zeros.finder import find_zeros
from qnmlib.zeros.regions import Polygon

LABEL_DIGITS = 6
"""The digits of the modes at a = 0. They are enough to start a continuation."""


Key = tuple[Family, bool]
"""A sequence: its family, and whether it has Re ω < 0."""


class Attempt(NamedTuple):
    """The end of one branch, and its Im ω there or else at a = 0.

    One without an outcome stands for the next label, which has not yet been sought.
    """

    outcome: Mode | ConvergenceError | None
    height: float


def allowance(budget: float, count: int, digits: int) -> float:
    """Return the work allowed for continuing so many branches, each of which has its own steps."""
    return static.allowance(budget, 1, digits) * max(1, count / 4)


def searched(
    hole: RotatingBlackHole,
    count: int,
    digits: int,
    family: Family | None = None,
    budget: float = 1,
    report: Callable[[int], None] = lambda found: None,
) -> static.Outcome:
    """Return the first ``count`` modes, or the most tightly bound states."""
    problem = problem_of(hole.equations.nonrotating(), Budget())
    if family == "bound" or problem.thresholds[1]:
        from qnmlib.modes import superradiance  # it takes longer to load than a solve

    if family == "bound":
        return superradiance.bound_states(hole, count, digits, budget, report)
    check_family(hole, family)
    listing = _Listing(hole, problem, digits, budget, Budget(allowance(budget, count, digits)))
    found, obstacle = listing.found, None
    try:
        for _ in listing.modes(count, family):
            report(len(found))
    except ConvergenceError as failure:
        obstacle = Obstacle(str(failure), isinstance(failure, Exhausted))

    excluded = listing.excluded
    if problem.thresholds[1]:
        excluded += superradiance.instabilities(hole, budget)
    if found and not hole.is_kerr and not (family and not problem.branch_cuts):
        from qnmlib.modes.unlabelled import unlabelled

        is_suspect = any(may_hide_modes(problem, label) for label in listing.fundamentals)
        excluded += unlabelled(hole, found, budget, is_suspect)
    evidence = reports.CONTINUATION
    for one in dict.fromkeys(excluded):
        evidence = reports.with_exclusion(evidence, one)
    advice = [f"try count={len(found)}"] * bool(found)
    advice += [static.more_work(budget)] * bool(obstacle and obstacle.needs_work)
    return static.Outcome(found, evidence, obstacle, advice)


@dataclass
class _Listing:
    """The merging of the sequences. A label is sought, and continued, only once it is needed.

    Attributes:
        problem: The problem at a = 0.
        factor: That on the budget of each search for labels.
        budget: That of all continuations together.
    """

    hole: RotatingBlackHole
    problem: Problem
    digits: int
    factor: float
    budget: Budget
    found: list[Mode] = field(default_factory=list)
    excluded: list[Exclusion] = field(default_factory=list)
    labels: dict[Key, list[Mode]] = field(default_factory=dict)

    @property
    def fundamentals(self) -> list[Mode]:
        return [labels[0] for (family, _), labels in self.labels.items() if family == "oscillating"]

    def modes(self, count: int, family: Family | None) -> Iterator[Mode]:
        """Yield the modes as they are added to ``found``."""
        is_de_sitter = not (family or self.problem.branch_cuts)
        self._seek(count + 2 * (not self.problem.is_symmetric) + is_de_sitter, family)
        if is_de_sitter and not self.fundamentals:  # rotation may make them far less damped
            self._seek(1, "oscillating")
        sequences = [self._sequence(key, count) for key in self.labels]
        for outcome, _ in heapq.merge(*sequences, key=lambda attempt: -attempt.height):
            is_optional = len(sequences) > 1 or self.problem.thresholds[1]
            if (
                isinstance(outcome, ConvergenceError)
                and is_optional
                and type(outcome) is not Exhausted
            ):
                self.excluded.append(Exclusion(str(outcome), matters=True))
            elif isinstance(outcome, ConvergenceError):
                raise outcome
            elif outcome:
                self.found.append(outcome)
                yield outcome
                if len(self.found) == count:
                    return
        raise ConvergenceError("no further mode was found at a = 0, where the labels are defined")

    def _seek(self, count: int, family: Family | None) -> None:
        """Search at a = 0 for so many labels. It is an error if that fails without any new one."""
        equation, before = self.problem.equation, sum(map(len, self.labels.values()))
        modes, evidence, obstacle, _ = static.searched(
            equation, count, LABEL_DIGITS, family, self.factor
        )
        for mode in (mode for mode in modes if mode.family != "bound"):  # that has a notice instead
            key = mode.family, mode.family == "oscillating" and mode.omega.real < 0
            if mode.n == len(labels := self.labels.setdefault(key, [])):
                labels.append(mode)
        for one in evidence.excluded if evidence else ():
            if one.matters and one.region:
                self.excluded.append(replace(one, reason=f"at a = 0, {one.reason}"))
        if obstacle and sum(map(len, self.labels.values())) == before:
            error = Exhausted if obstacle.needs_work else ConvergenceError
            raise error(f"at a = 0, where the labels are defined, {obstacle}")

    def _sequence(self, key: Key, count: int) -> Iterator[Attempt]:
        labels, heights = self.labels[key], [0.0]
        for label in labels:  # which grow meanwhile
            for attempt in _attempts(self.hole, label, self.digits, self.budget):
                heights.append(attempt.height)
                yield attempt
            if label is labels[-1]:
                yield Attempt(None, 2 * heights[-1] - heights[max(len(heights) - 2, 0)])
            if label is labels[-1]:
                known = sum(len(some) for (kind, _), some in self.labels.items() if kind == key[0])
                signs = 1 if self.problem.is_symmetric else 2
                self._seek(known + signs * (count - len(self.found)), key[0])


def may_hide_modes(problem: Problem, label: Mode) -> bool:
    """Return True if a less damped mode than this label may have left the sheet at a = 0.

    As the mass grows, the fundamental mode becomes a quasi-resonance, and leaves through the real
    axis below the threshold. The overtones, whose frequencies are lower, then take its label.
    """
    return abs(label.omega.real) * float(problem.equation.radius) < problem.thresholds[1]


def check_family(hole: RotatingBlackHole, family: Family | None) -> None:
    """Refuse the purely imaginary family where it is known to have no member."""
    if family == "imaginary" and hole.is_kerr:
        raise InputError(
            "family='imaginary' is for static problems and Kerr–de Sitter; the Kerr modes are "
            "labelled at a = 0, where all of them are counted as oscillating"
        )


def _attempts(
    hole: RotatingBlackHole, label: Mode, digits: int, budget: Budget
) -> Iterator[Attempt]:
    """Yield the mode of one label. That of the algebraically special frequency has up to two."""
    is_multiplet = label.special and hole.spin != 0
    try:
        pair = branches(hole, label, budget)
    except ConvergenceError as failure:
        yield Attempt(failure, label.omega.imag)
        return
    for branch in pair[: None if is_multiplet else 1]:
        (outcome,) = branch.modes([hole], digits)
        if not (is_multiplet and isinstance(outcome, NoMode)):
            yield Attempt(outcome, (outcome if isinstance(outcome, Mode) else label).omega.imag)


def nonrotating_mode(
    hole: RotatingBlackHole, n: int, family: Family = "oscillating", budget: float = 1
) -> Mode:
    """Return the mode that has this label at a = 0. With a charge, it is that with Re ω > 0."""
    check_family(hole, family)
    problem = problem_of(hole.equations.nonrotating(), Budget())
    try:
        label = static.with_label(problem, n, family, LABEL_DIGITS, budget)
    except ConvergenceError as failure:
        raise ConvergenceError(f"at a = 0, where the labels are defined, {failure}") from None
    if may_hide_modes(problem, label):
        notice(
            "labels of a heavy field",
            "n counts the modes at a = 0, where the least damped ones of so heavy a field may have "
            "become quasi-resonances and left the spectrum. A spin can restore them, without a "
            "label: find_modes reports them, and a sweep from a lighter field follows them",
        )
    return label


def branches(hole: RotatingBlackHole, mode: Mode, budget: Budget) -> list[SpinBranch]:
    """Return the branches of one label for spins of the hole's sign, with the less damped first.

    The algebraically special frequency has two: itself, and a zero beside it on the other sheet.
    Rotation brings both onto the physical sheet if ma > 0, and drives the second away if ma < 0.
    """
    equations, problem = hole.equations, problem_of(hole.equations.nonrotating(), Budget())
    w = mode.omega * float(problem.equation.radius)
    spacing = problem.max_separation(w, mode.n)
    if mode.family == "imaginary":  # those of one horizon are κ apart
        spacing = min(spacing, 0.8 * problem.surface_gravities[1])
    side = -1 if w.real < 0 else 1
    separation = min(spacing / 2, abs(w) if problem.branch_cuts else math.inf)
    label = Label(mode.n, mode.family, mode.special, side, spacing, bool(problem.branch_cuts))
    if not mode.special:
        return [SpinBranch(hole, label, w, separation, budget)]

    overhang = MAX_OVERHANG * abs(w)
    polygon = Polygon.rectangle(-overhang, separation / 2, w.imag - separation, w.imag + separation)
    constant = SeparationConstant.near(equations, fmpq(0), w, equations.spherical_constant)
    try:
        F = determinant(constant, Sheet(math.inf), budget, {}).adapted(np.array([w - overhang]), 8)
        first, second = zeros = [
            complex(z.w) for z in find_zeros(Subdomain(polygon, F), separation, 5)
        ]
    except (Failure, ValueError):
        raise ConvergenceError(f"the two branches of n = {mode.n} cannot be separated") from None
    separation = min(abs(first - second), separation)

    t = -0.05 if hole.spin < 0 else 0.05  # by then the two have separated
    pair = [SpinBranch(hole, label, zero, separation, budget) for zero in zeros]
    ends = [(branch.extended(t), branch) for branch in pair]
    ends = [(end, branch) for end, branch in ends if end.t == t or end.z.real >= 0]
    if not ends:
        raise ConvergenceError(f"neither branch of n = {mode.n} can be followed")
    return [branch for _, branch in sorted(ends, key=lambda e: (e[0].t != t, -e[0].z.imag))]
