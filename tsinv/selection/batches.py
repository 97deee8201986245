"""Run batches of work on any executor, with a bounded number in flight."""

from __future__ import annotations

import os
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from functools import partial
from typing import TypeVar

from tsinv.errors import InputError

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def cores() -> int:
    """Return the number of processors that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_batches(
    work: Callable[[list[Item]], list[Outcome]],
    items: Sequence[Item],
    executor: Executor,
    batch_size: int,
    max_pending: int,
) -> Generator[tuple[int, Outcome | Exception], None, None]:
    """Yield the position and the outcome of each item, in the order in which they finish.

    A batch that the executor loses is sent again one item at a time, so that an item which ends
    its worker costs only itself; its outcome is then the executor's exception. Closing the
    iterator cancels what has not started.
    """
    waiting = [range(len(items))[i : i + batch_size] for i in range(0, len(items), batch_size)]
    waiting.reverse()
    pending: dict[Future[list[Outcome]], range] = {}
    accepted = False
    try:
        while waiting or pending:
            while waiting and len(pending) < max_pending:
                batch = waiting.pop()
                try:
                    pending[executor.submit(partial(work, [items[i] for i in batch]))] = batch
                except Exception as error:
                    # A pool that breaks on the way costs only the series that it had not finished.
                    if not (accepted and isinstance(error, BrokenExecutor)):
                        raise InputError(
                            f"The executor takes no work ({type(error).__name__}: {error}). Pass "
                            "one that is still running, and call inside its `with` block."
                        ) from error
                    yield from ((i, error) for i in batch)
                accepted = True
            # The timeout lets Ctrl-C through on Windows, and shows futures cancelled elsewhere.
            wait(pending, timeout=0.25, return_when=FIRST_COMPLETED)
            for future in [future for future in pending if future.done()]:
                batch = pending.pop(future)
                try:
                    outcomes = future.result()
                except Exception as error:
                    if len(batch) == 1:
                        yield batch[0], error
                    else:
                        waiting += [range(i, i + 1) for i in reversed(batch)]
                else:
                    yield from zip(batch, outcomes, strict=True)
    finally:
        for future in pending:
            future.cancel()
