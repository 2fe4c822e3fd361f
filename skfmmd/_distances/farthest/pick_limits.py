"""How many more rows a traversal may take of each label."""

from typing import NamedTuple

import numpy as np

from ..._runtime.compiler import subroutine

# The distance that marks a row as taken, or as one whose label is closed.
TAKEN = -1.0


class Limits(NamedTuple):
    """`spare[0]` counts the rows to take beyond those that some label still needs."""

    label: np.ndarray
    needed: np.ndarray
    room: np.ndarray
    spare: np.ndarray

    def open_labels(self) -> np.ndarray:
        return (self.room if self.spare[0] > 0 else self.needed) > 0


@subroutine
def is_open(limits: Limits, row: int) -> bool:
    label = limits.label[row]
    return (limits.room[label] if limits.spare[0] > 0 else limits.needed[label]) > 0


@subroutine
def count_taken(limits: Limits, row: int) -> None:
    label = limits.label[row]
    limits.room[label] -= 1
    if limits.needed[label] > 0:
        limits.needed[label] -= 1
    else:
        limits.spare[0] -= 1
