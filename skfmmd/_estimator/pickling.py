"""Pickles that outlive a release."""

from __future__ import annotations

import inspect
from typing import Any

from sklearn.base import BaseEstimator

# Version 2 added the objectives, and the columns and encoding of tables.
STATE_VERSION = 2


class VersionedEstimator(BaseEstimator):
    """Marks its pickled state with a version, and gives parameters that a pickle lacks their defaults."""

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_state_version": STATE_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        if (version := state.pop("_state_version", STATE_VERSION)) > STATE_VERSION:
            raise ValueError(
                f"This {type(self).__name__} was pickled by a newer skfmmd (state version {version}; this release "
                f"reads up to {STATE_VERSION}). Upgrade skfmmd, or fit it again."
            )
        parameters = inspect.signature(type(self)).parameters.values()
        super().__setstate__({p.name: p.default for p in parameters if p.default is not p.empty} | state)
        self._migrate(version)

    def _migrate(self, version: int) -> None:
        """Add the fitted attributes that a state of this version lacks."""
