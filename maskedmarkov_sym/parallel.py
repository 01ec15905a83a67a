"""Spread independent tasks over any executor, with results in the order of the tasks."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")
Progress = Callable[[int, int], None]  # how much is done, and how much there is in all


def ordered_map(
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> list[Result]:
    """Each task carries its own seed, so the number of workers cannot change a result."""
    results = []
    for result in (executor.map if executor else map)(function, tasks):
        results.append(result)
        if progress:
            progress(len(results), len(tasks))
    return results
