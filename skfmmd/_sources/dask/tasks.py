"""Dask tasks on top of a collection's chunks. Dask is imported only once a collection has been seen."""

from __future__ import annotations

import uuid
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

Key = tuple[str, int]


class TaskGraph:
    """Tasks that may read any key of the `bases`, which are delayed objects.

    They form one layer. `dask.delayed` makes a layer for each task, and culling those takes quadratic time.
    """

    def __init__(self, *bases: Any) -> None:
        self._bases, self._token = bases, uuid.uuid4().hex
        self._tasks: dict[Any, Any] = {}
        self._added: Counter[str] = Counter()

    def add(self, function: Callable[..., Any], *inputs: Any, **fixed: Any) -> Key:
        """Add a call. Keys among the `inputs`, or in lists there, stand for their results; `fixed` are as they are."""
        name = f"{function.__name__.strip('_')}-{self._token}"
        key = name, self._added[name]
        self._added[name] += 1
        self._tasks[key] = (partial(function, **fixed), *inputs)
        return key

    def layered(self, name: str) -> Any:
        from dask.highlevelgraph import HighLevelGraph

        return HighLevelGraph.from_collections(name, self._tasks, dependencies=self._bases)

    def delayed(self, key: Key) -> Any:
        from dask.delayed import Delayed

        return Delayed(key, self.layered(key[0]), layer=key[0])
