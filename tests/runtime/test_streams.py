"""Handing frames between threads."""

import itertools
import threading

import pytest

from gravicap_app.runtime.progress import report_message, reporting
from gravicap_app.runtime.streams import feed, idle_task, map_ahead


def test_every_consumer_gets_every_item_and_one_may_leave_early():
    assert feed(range(100), list, sum, next, ahead=3) == [list(range(100)), 4950, 0]


def test_the_producer_is_never_far_ahead():
    made = []

    def items():
        for number in range(200):
            made.append(number)
            yield number

    assert feed(items(), lambda numbers: max(made[-1] - number for number in numbers), ahead=5)[0] <= 6


def test_an_error_in_a_consumer_stops_an_endless_stream():
    with pytest.raises(ZeroDivisionError):
        feed(itertools.count(), lambda numbers: [1 / (number - 9) for number in numbers], list, ahead=2)


def test_an_error_in_the_producer_stops_the_consumers():
    with pytest.raises(ZeroDivisionError):
        feed((1 / (number - 9) for number in range(20)), list, ahead=2)


def test_consumers_report_to_the_producers_reporter():
    lines = []
    with reporting(on_message=lines.append):
        feed("ab", lambda letters: report_message("".join(letters)), ahead=1)
    assert lines == ["ab"]


def test_the_idle_task_runs_only_where_it_is_asked_for():
    calls = []
    with idle_task(calls.append, "idle"):
        feed("a", list, ahead=1)
        feed("a", list, ahead=1, then_idle=True)
    assert calls == ["idle"]


def test_work_beside_the_stream_never_holds_it_up():
    all_seen = threading.Event()
    results = feed(range(50), lambda numbers: (sum(numbers), all_seen.set())[0], ahead=2, beside=all_seen.wait)
    assert results == [1225, True]


def test_map_ahead_keeps_the_order_reads_only_a_little_ahead_and_leaves_no_thread():
    before, numbers = threading.active_count(), itertools.count()
    squares = map_ahead(lambda number: number**2, numbers)
    assert list(itertools.islice(squares, 5)) == [0, 1, 4, 9, 16]
    squares.close()
    assert next(numbers) < 20
    assert threading.active_count() == before


def test_map_ahead_raises_an_error_in_its_turn():
    inverses = map_ahead(lambda number: 1 / number, [1, 2, 0, 4])
    assert [next(inverses), next(inverses)] == [1, 0.5]
    with pytest.raises(ZeroDivisionError):
        next(inverses)
