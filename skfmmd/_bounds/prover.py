"""All the relaxations at one threshold. A proof for any of them holds for the whole problem."""

from __future__ import annotations

import math
from itertools import islice

import numpy as np

from .._problem import Bracket
from .._runtime import Run
from .._runtime.integer_program import Verdict
from .attempt import Attempt
from .bitset_graph import Expired
from .margins import record
from .relaxations import Relaxation

# A graph and its reduced copy take cells^2 / 4 bytes: 400 MB for the whole problem, and 64 MB for a part.
MOST_CELLS, MOST_PART_CELLS = 40_000, 16_000
OPEN_PARTS = 3


class Prover:
    """Decides whether any selection beats a threshold. It can be paused, pickled and aimed at another threshold.

    The work is shared by the whole problem and its smallest few parts that have no known solution there.
    """

    def __init__(self, whole: Relaxation, parts: list[Relaxation], rng: np.random.Generator | None) -> None:
        self.whole = Attempt(whole, MOST_CELLS, rng)
        self.parts = [Attempt(part, MOST_PART_CELLS, rng) for part in parts]
        self.threshold = self.bound = math.inf
        self.verdict = Verdict.UNKNOWN
        self.spent = 0.0

    def aim(self, threshold: float) -> None:
        self.threshold, self.verdict, self.spent = threshold, Verdict.UNKNOWN, 0.0
        for attempt in (*self.parts, self.whole):
            attempt.aim(self.whole.relaxation.space.above(threshold))

    def learn(self, selection: np.ndarray, run: Run) -> None:
        """Note that each part has a solution within this feasible selection."""
        for attempt in self.parts:
            if not run.expired():
                part = attempt.relaxation
                attempt.best_diversity = max(attempt.best_diversity, part.diversity(part.positions(selection)))

    def share_solutions(self, other: Prover) -> None:
        for mine, theirs in zip(self.parts, other.parts, strict=True):
            mine.best_diversity = theirs.best_diversity = max(mine.best_diversity, theirs.best_diversity)

    def least_found(self) -> float:
        """The lowest diversity among the relaxations that have a solution beyond the threshold."""
        found = (
            attempt.best_diversity for attempt in (*self.parts, self.whole) if attempt.best_diversity > attempt.limit
        )
        return min(found, default=math.inf)

    def open_attempts(self, most_entry_work: float = math.inf) -> list[Attempt]:
        def is_open(attempt: Attempt) -> bool:
            affordable = attempt.spent > 0 or attempt.entry_work <= most_entry_work
            return attempt.best_diversity <= attempt.limit and affordable and not attempt.is_too_large

        return [*islice(filter(is_open, self.parts), OPEN_PARTS), *filter(is_open, [self.whole])]

    def advance(self, work: float, run: Run, *, strict: bool = False) -> Prover:
        """Go on for about this much work. If `strict`, leave alone what could not even be set up within it."""
        end = self.spent + work
        while self.verdict is Verdict.UNKNOWN and self.spent < end and not run.expired():
            attempts = self.open_attempts(end - self.spent if strict else math.inf)
            if not attempts:
                break
            attempt = min(attempts, key=lambda attempt: max(attempt.spent, attempt.entry_work))
            before = attempt.spent
            try:
                verdict = attempt.step(end - self.spent, run)
            except Expired:
                break
            self.spent += attempt.spent - before
            if verdict is Verdict.IMPOSSIBLE:
                self.verdict, self.bound = verdict, min(self.bound, attempt.bound)
            elif verdict is Verdict.FOUND and attempt is self.whole:
                self.verdict = verdict
        return self

    def report(self, bracket: Bracket) -> None:
        """Hand over the best selection and the best proof so far."""
        if self.whole.best_diversity > bracket.diversity:
            bracket.offer(np.append(bracket.problem.forced_rows, self.whole.relaxation.rows[self.whole.best]))
        record(bracket, self.bound)
