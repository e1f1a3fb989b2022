import threading
from types import SimpleNamespace

from rtmonitor_drivers.lsl import library


def test_a_search_never_gets_a_resolver_that_is_being_freed(monkeypatch):
    freeing, searched, misused = threading.Event(), threading.Event(), []

    class Resolver:
        freed = False

        def __init__(self, forget_after):
            pass

        def results(self):
            misused.append(self.freed)
            return []

        def __del__(self):  # like pylsl's, it lets other threads run
            self.freed = True
            freeing.set()
            searched.wait(30)

    monkeypatch.setattr(library, "load", lambda: SimpleNamespace(ContinuousResolver=Resolver))
    first = threading.Thread(target=library.find_streams, kwargs={"timeout": 0})
    first.start()
    assert freeing.wait(30)
    monkeypatch.setattr(Resolver, "__del__", lambda self: None)
    library.find_streams(timeout=0)
    searched.set()
    first.join()
    assert misused == [False, False]
