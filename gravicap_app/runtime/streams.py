"""Handing a stream from one thread to others, a bounded number of items ahead.

Only `SimpleQueue` passes between the threads: Ctrl-C can leave any lock that is written in Python held for good.
"""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import partial
from queue import SimpleQueue
from typing import Any, Generic, TypeVar, cast

from gravicap_app.runtime.processes import usable_cores

Item = TypeVar("Item")
Result = TypeVar("Result")

MOST_LANES = 4  # threads of one `map_ahead`: more would mostly wait for the interpreter

_idle_task: ContextVar[Callable[[], None]] = ContextVar("idle_task", default=lambda: None)


class _AbandonedError(Exception):
    """The stream will not go on, because another thread has failed."""


class _Consumer(Generic[Item]):
    """A function on its own thread."""

    def __init__(self, consume: Callable[[Iterator[Item]], Any], ahead: int) -> None:
        self.result: Any = None
        self.error: BaseException | None = None
        self.abandoned = self._done = False
        self._items: SimpleQueue[tuple[Item] | None] = SimpleQueue()
        self._room: SimpleQueue[None] = SimpleQueue()
        for _ in range(ahead):
            self._room.put(None)
        self._thread = threading.Thread(target=copy_context().run, args=(self._run, consume), daemon=True)
        self._thread.start()

    def put(self, item: Item) -> None:
        if not self._done:
            self._room.get()
            self._items.put((item,))
        if self.error:
            raise self.error

    def put_end(self) -> None:
        self._items.put(None)

    def join(self) -> None:
        self._thread.join()

    def _run(self, consume: Callable[[Iterator[Item]], Any]) -> None:
        try:
            self.result = consume(self._stream())
        except BaseException as error:
            self.error = error
        self._done = True
        self._room.put(None)  # one that returns early must not hold up the others

    def _stream(self) -> Iterator[Item]:
        while (wrapped := self._items.get()) and not self.abandoned:
            self._room.put(None)
            yield wrapped[0]
        if self.abandoned:
            raise _AbandonedError


@contextmanager
def idle_task(function: Callable[..., None], *arguments: object) -> Iterator[None]:
    """Offer work that only saves time later, such as imports, to a `feed` in this block that has to wait."""
    token = _idle_task.set(partial(function, *arguments))
    try:
        yield
    finally:
        _idle_task.reset(token)


def feed(
    items: Iterable[Item],
    *consumers: Callable[[Iterator[Item]], Any],
    ahead: int,
    beside: Callable[[], Any] | None = None,
    then_idle: bool = False,
) -> list[Any]:
    """Make the items on this thread while each consumer takes all of them on its own. Returns what each returns.

    `beside` runs meanwhile on one more thread, and takes no items. What it returns comes last.
    With `then_idle`, this thread runs the `idle_task` after the last item, while the consumers catch up.
    An error anywhere, or Ctrl-C, stops them all, and is raised here.
    """
    fed = [_Consumer(consume, ahead) for consume in consumers]
    running = [*fed, _Consumer(lambda _: beside(), 0)] if beside else fed
    try:
        for item in items:
            for consumer in fed:
                consumer.put(item)
        for consumer in running:
            consumer.put_end()
        if then_idle:
            _idle_task.get()()
        for consumer in running:
            consumer.join()
            if consumer.error:
                raise consumer.error
        return [consumer.result for consumer in running]
    finally:
        for consumer in running:
            consumer.abandoned = True
            consumer.put_end()
        for consumer in running:
            consumer.join()


def map_ahead(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """What `map` gives, worked out a few items ahead on a thread for each core. For work that releases the GIL."""
    lanes = min(usable_cores(), MOST_LANES)
    tasks: SimpleQueue[tuple[Item, SimpleQueue[Any]] | None] = SimpleQueue()
    answers: deque[SimpleQueue[Any]] = deque()

    def work() -> None:
        for item, answer in iter(tasks.get, None):
            try:
                answer.put((function(item), None))
            except BaseException as error:
                answer.put((None, error))

    def oldest() -> Result:
        result, error = answers.popleft().get()
        if error:
            raise error
        return cast(Result, result)

    threads = [threading.Thread(target=copy_context().run, args=(work,), daemon=True) for _ in range(lanes)]
    for thread in threads:
        thread.start()
    try:
        for item in items:
            answers.append(SimpleQueue())
            tasks.put((item, answers[-1]))
            if len(answers) > 2 * lanes:
                yield oldest()
        while answers:
            yield oldest()
    finally:
        for _ in threads:
            tasks.put(None)
        for thread in threads:
            thread.join()
