"""Tells a sender that has restarted from another person's sender of the same name."""

from contextlib import suppress

from rtmonitor_drivers.lsl.library import WATCHING_S, Stream, listed, load

LOOK_S = WATCHING_S  # between looks for namesakes
OVERLAP_S = 0.5  # a program that replaces its outlet may make the new one first
ANSWER_S = 3.0


class Identity:
    """Follows one sender from run to run.

    Name, type and host do not identify it, and nor need its source id: some programs make up a new
    one on each run, and others give every stream the same. But a stream that ran at the same time
    as ours cannot be ours, even if ours was hanging.
    """

    def __init__(self, stream: Stream, *, by_id: bool) -> None:
        self.stream = stream
        """The run that is, or was last, connected."""
        self._by_id = by_id
        self._own = {stream.uid}
        self._rivals: dict[str, Stream] = {}
        self._glimpsed: set[str] = set()
        self._clock = load().local_clock
        self._alive_at = self._looked_at = self._clock()
        self._ended_by: float | None = None  # when its connection was found broken

    def adopt(self, stream: Stream) -> None:
        """Note that this run is connected now."""
        self.stream, self._ended_by = stream, None
        self._own.add(stream.uid)
        self.note_alive()

    def note_alive(self) -> None:
        """Call after every read that finds the connection whole."""
        self._alive_at = now = self._clock()
        if now - self._looked_at >= LOOK_S:
            self._looked_at = now
            others = [one for one in listed(self.stream.name) if self._is_namesake(one)]
            self._rivals |= {one.uid: one for one in others if one.uid in self._glimpsed}
            self._glimpsed = {one.uid for one in others}

    def note_ended(self) -> None:
        """Call when a read finds the connection broken."""
        self._ended_by = self._clock()

    def may_be(self, stream: Stream) -> bool:
        """Whether a stream is worth a closer look."""
        is_new = self._is_namesake(stream) and stream.uid not in self._rivals
        return is_new or stream.uid == self.stream.uid

    def successor(self, streams: list[Stream]) -> Stream | str:
        """Among `streams`, the next run of our sender; or else why there is none, with a remedy."""
        fresh = []
        for stream in streams:
            if self._is_namesake(stream) and stream.uid not in self._rivals:
                with suppress(RuntimeError):  # it is listed, but has ended
                    if self._began_before_ours_ended(stream):
                        self._rivals[stream.uid] = stream
                    else:
                        fresh.append(stream)
        same_id = [stream for stream in fresh if stream.id == self.stream.id]
        telling_id = self.stream.id and all(r.id != self.stream.id for r in self._rivals.values())
        # A rival that has gone too may be the one that came back.
        if same_id and telling_id:
            fresh = same_id
        elif self._by_id and not same_id:
            fresh = []
        elif fresh and not all(map(_answers, self._rivals.values())):
            return "has gone, and so has a namesake; give each sender its own name or source id"
        if len(fresh := (same_id or fresh)) == 1:
            return fresh[0]
        if fresh:
            return "has namesakes; choose by id="
        if any(stream.uid in self._rivals for stream in streams):
            return "has gone; start it again (its namesake ran beside it, so is someone else)"
        return "has gone; start it again"

    def _is_namesake(self, stream: Stream) -> bool:
        ours = self.stream
        alike = (stream.name, stream.type, stream.host) == (ours.name, ours.type, ours.host)
        return alike and stream.uid not in self._own

    def _began_before_ours_ended(self, stream: Stream) -> bool:
        # Its own clock dates it, so the offset to ours is measured. That also outlasts a reboot.
        offset = load().StreamInlet(stream.handle, 1, recover=False).time_correction(ANSWER_S)
        if self._ended_by is None and _answers(self.stream, if_hung=True):
            return True
        # If this process was stalled, ours may have lasted until it woke. Only an id tells then.
        same_id = stream.id == self.stream.id
        lasted = self._alive_at if same_id or self._ended_by is None else self._ended_by
        return bool(stream.created and stream.created + offset < lasted - OVERLAP_S)


def _answers(stream: Stream, *, if_hung: bool = False) -> bool:
    """Whether this very run is alive. Another sender may have taken its port, and answer for it.

    One that hangs keeps its port open and says nothing; the port of one that has ended refuses.
    """
    pylsl = load()
    try:
        return bool(
            pylsl.StreamInlet(stream.handle, 1, recover=False).info(ANSWER_S).uid() == stream.uid
        )
    except RuntimeError as error:
        return if_hung and isinstance(error, pylsl.util.TimeoutError)
