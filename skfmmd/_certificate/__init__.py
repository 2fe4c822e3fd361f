"""The algorithm of Mahabadi, Narayanan and Sivashankar, a module per step. See docs/algorithm.md.

Takes a `Bracket`, and raises its selection or lowers its bound until they are a factor of 6 apart. Read
`guesses.py` first, which searches over guesses of the optimum, then `one_guess.py`.
"""

from .crowded_groups import Part
from .guesses import decide_guess, decisive_guess, has_guarantee, search_guesses, secure_guarantee
from .one_guess import Outcome
from .witness import FACTOR, Witness, net_spacing
from .work_cap import OUT_OF_WORK

__all__ = [
    "FACTOR",
    "OUT_OF_WORK",
    "Outcome",
    "Part",
    "Witness",
    "decide_guess",
    "decisive_guess",
    "has_guarantee",
    "net_spacing",
    "search_guesses",
    "secure_guarantee",
]
