"""Handing a stream from one thread to others, a bounded number of items ahead."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Generic, TypeVar

Item = TypeVar("Item")


class _AbandonedError(Exception):
    """The stream will not go on, because another thread has failed."""


class _Belt(Generic[Item]):
    """From one producer to one consumer."""

    def __init__(self, length: int) -> None:
        self._items: deque[Item] = deque()
        self._length, self._changed = length, threading.Condition()
        self._ended = self._abandoned = False

    def put(self, item: Item) -> None:
        with self._changed:
            self._changed.wait_for(lambda: len(self._items) < self._length or self._abandoned)
            if not self._abandoned:
                self._items.append(item)
                self._changed.notify()

    def end(self, *, abandon: bool) -> None:
        with self._changed:
            self._ended, self._abandoned = True, self._abandoned or abandon
            self._changed.notify()

    def __iter__(self) -> Iterator[Item]:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._items or self._ended)
                if self._abandoned:
                    raise _AbandonedError
                if not self._items:
                    return
                item = self._items.popleft()
                self._changed.notify()
            yield item


def feed(items: Iterable[Item], *consumers: Callable[[Iterator[Item]], Any], ahead: int) -> list[Any]:
    """Make the items on this thread while each consumer takes all of them on its own. Returns what each returns.

    An error anywhere, or Ctrl-C, stops them all, and is raised here.
    """
    belts: list[_Belt[Item]] = [_Belt(ahead) for _ in consumers]

    def consume(consumer: Callable[[Iterator[Item]], Any], belt: _Belt[Item]) -> Any:
        try:
            return consumer(iter(belt))
        finally:
            belt.end(abandon=True)  # one that returns early must not hold up the others

    with ThreadPoolExecutor(len(consumers)) as pool:
        futures = [pool.submit(consume, *pair) for pair in zip(consumers, belts, strict=True)]
        try:
            for item in items:
                for belt, future in zip(belts, futures, strict=True):
                    if future.done():
                        future.result()
                    belt.put(item)
            for belt in belts:
                belt.end(abandon=False)
            return [future.result() for future in futures]
        finally:
            for belt in belts:
                belt.end(abandon=True)
