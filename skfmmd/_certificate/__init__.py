"""The algorithm of Mahabadi, Narayanan and Sivashankar, a module per step. See docs/algorithm.md."""

from .decision import Outcome
from .guesses import decide_guess, decisive_guess, has_guarantee, search_guesses, secure_guarantee
from .witness import Witness, net_spacing

__all__ = [
    "Outcome",
    "Witness",
    "decide_guess",
    "decisive_guess",
    "has_guarantee",
    "net_spacing",
    "search_guesses",
    "secure_guarantee",
]
