"""One guess of OPT, decided on its nets (the proofs of Theorems 3.1 and 4.1)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._problem import Problem
from .._problem.feasibility import feasible_counts
from .._runtime import Run
from .._runtime.integer_program import Verdict
from .atoms import Atoms, single_atom
from .close_pairs import ClosePairs
from .complete_search import find_certificate
from .exact_quotas import grow_tree, has_exact_counts, tree_sizes
from .nets import Net
from .potential import Exchange, Selection
from .swap_shortcut import repair_by_swaps
from .witness import FACTOR, MARGIN, Witness
from .work_cap import ATOM_WORK, OUT_OF_MEMORY, Budget, Obstacle, OutOfBudgetError


@dataclass(frozen=True)
class Outcome:
    """A guess succeeds with `rows`, a sixth of it apart, or fails with a `witness`. With neither it is unknown.

    An `obstacle` is the limit that left it unknown, or that weakened its witness.
    """

    rows: np.ndarray | None = None
    witness: Witness | None = None
    work: float = 0.0
    obstacle: Obstacle | None = None

    @property
    def is_unknown(self) -> bool:
        return self.rows is None and self.witness is None


@dataclass(frozen=True)
class Trial:
    """A guess and all that is needed to decide it elsewhere.

    `pool` is what the `included` rows leave of the problem, on a copy of a few rows, among which the net's
    are at `positions`. `counts` are feasible counts per profile, if any are known. A trial that
    `may_swap` tries the fast search's swaps before its first long certificate.
    """

    guess: float
    net: Net
    pool: Problem
    positions: np.ndarray
    included: np.ndarray
    counts: np.ndarray | None
    limit: float
    run: Run
    may_swap: bool


def decide(trial: Trial) -> Outcome:
    budget = Budget(trial.limit)
    try:
        found = _local_search(trial, budget)
    except OutOfBudgetError as error:
        return Outcome(work=budget.spent, obstacle=error.obstacle)
    if isinstance(found, Witness):
        return Outcome(witness=found, work=budget.spent, obstacle=OUT_OF_MEMORY if trial.net.is_short else None)
    return Outcome(rows=np.union1d(trial.net.rows[found], trial.included), work=budget.spent)


def _local_search(trial: Trial, budget: Budget) -> np.ndarray | Witness:
    """Mend bad rows until none is left, or until a bad pair has no certificate at either end."""
    pool, run, radius, may_swap = trial.pool, trial.run, trial.guess / FACTOR, trial.may_swap
    problem = Problem(pool.space.view(trial.positions), pool.profile[trial.positions], pool.quotas)
    if (start := feasible_start(problem, trial.counts, budget, run)) is None:
        return _witness(trial, 0.0)
    selection = Selection(problem, ClosePairs(problem.space, radius, budget, run), start)
    for row in start.tolist():
        while (partner := selection.partner(row)) is not None:
            if run.expired():
                raise OutOfBudgetError
            exchange = _short_certificate(selection, (row, partner), budget)
            if exchange is None and may_swap:
                if (rows := repair_by_swaps(selection, row, radius, run)) is not None:
                    return rows
                may_swap = False
            found = exchange or _mend_or_fail(selection, (row, partner), trial, budget)
            if isinstance(found, Witness):
                return found
            selection.apply(found)
    return selection.rows


def feasible_start(problem: Problem, counts: np.ndarray | None, budget: Budget, run: Run) -> np.ndarray | None:
    """Any feasible rows, or None if there provably are none (Lemma 4.8). `counts` are used if they fit."""
    sizes = problem.profile_sizes
    if counts is None or (counts > sizes).any():
        counts = _counts_within(problem, sizes, budget, run)
    if counts is None:
        return None
    return np.concatenate([rows[:count] for rows, count in zip(problem.profile_rows, counts, strict=True)])


def _counts_within(problem: Problem, sizes: np.ndarray, budget: Budget, run: Run) -> np.ndarray | None:
    quotas = problem.quotas
    for node_limit in [None] if quotas.is_disjoint else budget.node_limits(quotas.membership.nnz + len(sizes)):
        verdict, counts = feasible_counts(quotas, np.zeros_like(sizes), sizes, run, node_limit)
        if verdict is not Verdict.UNKNOWN:
            return counts if verdict is Verdict.FOUND else None
    raise OutOfBudgetError


def _mend_or_fail(selection: Selection, pair: tuple[int, int], trial: Trial, budget: Budget) -> Exchange | Witness:
    """A certificate for either end of a bad pair, or the proof that follows if both have none.

    A well-separated selection lacks one of the two, and would give it a certificate (Lemmas 3.4 and 4.6).
    """
    space = selection.problem.space
    if exchange := _long_certificate(selection, pair, budget, trial.run, share_blockers=False):
        return exchange
    # Rows with a blocker in common are within twice the longest close pair of each other.
    witness = _witness(trial, 2 * selection.close.longest)
    is_below_guess = witness.bound(space) + FACTOR * space.metric.noise <= trial.guess * (1 - MARGIN)
    if is_below_guess or trial.net.is_short or not space.is_metric:
        return witness
    # The paper's bound can reach the guess, which leaves no room for rounding. Sharing proves 5/6 of it.
    try:
        exchange = _long_certificate(selection, pair, budget, trial.run, share_blockers=True)
    except OutOfBudgetError:
        return witness
    return exchange or _witness(trial, min(2 * selection.close.longest, trial.guess / FACTOR))


def _long_certificate(
    selection: Selection, pair: tuple[int, int], budget: Budget, run: Run, *, share_blockers: bool
) -> Exchange | None:
    for bad in pair:
        if exchange := find_certificate(selection, bad, budget, run, share_blockers=share_blockers):
            return exchange
    return None


def _short_certificate(selection: Selection, pair: tuple[int, int], budget: Budget) -> Exchange | None:
    """Try the searches that take polynomial time, the cheapest first."""
    for search in (grow_tree,) if has_exact_counts(selection.problem.quotas) else (single_atom, grow_tree):
        for bad in pair:
            if exchange := search(selection, bad):
                return exchange
    for bad in pair:
        atoms = Atoms.of(selection, bad)
        budget.charge(ATOM_WORK * (len(atoms.additions) + len(atoms.blocker)))
        if exchange := grow_tree(selection, bad, tree_sizes(atoms)):
            return exchange
    return None


def _witness(trial: Trial, separation: float) -> Witness:
    return Witness(trial.net.rows, trial.net.needs_cover, separation, trial.net.cover, trial.guess)
