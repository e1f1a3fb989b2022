import threading

import pytest

from rtmonitor.holter.ahead import map_ahead


def test_the_next_item_is_made_while_one_is_used_on_the_calling_thread():
    begun, used = [threading.Event() for _ in range(3)], []

    def make(item):
        begun[item].set()
        return item

    def use(item):
        assert begun[min(item + 1, 2)].wait(60)
        used.append((item, threading.current_thread()))

    map_ahead(make, range(3), use)
    assert used == [(item, threading.current_thread()) for item in range(3)]


def test_an_error_in_making_comes_after_the_results_before_it():
    used = []
    with pytest.raises(ZeroDivisionError):
        map_ahead(lambda item: 6 // item, [3, 2, 0, 1], used.append)
    assert used == [2, 3]


def test_an_error_in_using_leaves_no_thread():
    with pytest.raises(ZeroDivisionError):
        map_ahead(lambda item: threading.Event().wait(0.05), range(3), lambda made: 1 / made)
    assert "analysis" not in [thread.name for thread in threading.enumerate()]
