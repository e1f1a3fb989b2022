import io
import math
import threading

from rtmonitor.display import show
from rtmonitor.display.terminal import AlarmLines, follow
from rtmonitor.events import Alarm
from rtmonitor_replay.player import Player
from rtmonitor_replay.simulator import Scene, SimulatedPatient

STORY = [Scene("sinus", 15), Scene("pvc", 6), Scene("asystole", 8), Scene("sinus", 15)]


class Terminal(io.StringIO):
    def isatty(self):
        return True


def whole(ward, name="Bed"):
    return ward(Player(SimulatedPatient(STORY), speed=math.inf), name)


def test_piped_output_is_plain_lines(ward, capsys):
    show([whole(ward)], headless=True)
    out = capsys.readouterr().out
    assert "\x1b" not in out
    assert out.index("SIMULATED") < out.index("*   PVC") < out.index("*** Asystole")
    assert "Asystole ended" in out
    assert out.splitlines()[-1].split()[:4] == ["0:44", "Bed", "HR", "---"]


def test_standard_output_can_be_left_to_the_events(ward, capsys):
    show([whole(ward)], headless=True, quiet_stdout=True)
    out, err = capsys.readouterr()
    assert out == ""
    assert "*** Asystole" in err


def test_a_terminal_gets_colour_and_a_status_line_per_bed(played, ward, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    for variable in ("NO_COLOR", "TTY_COMPATIBLE"):
        monkeypatch.delenv(variable, raising=False)
    beds = [played([Scene("sinus", 600, rate=90)], 20, "[red]One\x1b[2J"), whole(ward, "Two")]
    screen, interrupted = Terminal(), threading.Event()
    watcher = threading.Thread(target=follow, args=(beds, screen, interrupted), daemon=True)
    watcher.start()
    for _ in range(600):
        if not watcher.join(0.05) and beds[1].ended:
            break
    interrupted.set()
    watcher.join()
    text = screen.getvalue()
    assert "41m*** Asystole" in text
    assert "\a" in text
    assert "[red]One [2J" in text
    assert any(f"HR  {rate}" in text for rate in (89, 90, 91))
    assert "HR ---" in text


def test_flutter_ends_under_the_name_it_began_with(ward, monkeypatch, capsys):
    bed = whole(ward)
    news = [
        [Alarm(1, 3, "vf", "on", "high", kind="flutter"), Alarm(9, 9, "vf", "off", "high")],
    ]
    monkeypatch.setattr(bed, "events_since", lambda _: (0, 0, news.pop() if news else []))
    show([bed], headless=True)
    assert "Ventricular flutter ended" in capsys.readouterr().out


def test_a_name_that_the_pipe_cannot_encode_does_not_stop_it(ward):
    pipe = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    follow([whole(ward, "Bett Müller")], pipe, threading.Event())
    assert b"Bett M?ller" in pipe.buffer.getvalue()


def test_single_pvcs_do_not_scroll_vt_away(ward, monkeypatch, capsys):
    bed = whole(ward)
    pvcs = [Alarm(t, t, "pvc", state, "low") for t in range(20, 400) for state in ("on", "off")]
    vt = [Alarm(1, 3, "vt", "on", "high"), Alarm(9, 9, "vt", "off", "high")]
    news = [vt + pvcs]
    monkeypatch.setattr(bed, "events_since", lambda _: (0, 0, news.pop() if news else []))
    show([bed], headless=True)
    lines = capsys.readouterr().out.splitlines()
    assert [line.strip() for line in lines if "*   PVC" in line] == [
        "0:20  *   PVC",
        "5:20  *   PVC (and 299 more since 0:20)",
    ]
    assert lines[-1].endswith("last: Ventricular tachycardia at 0:01")


def test_an_alarm_under_a_graver_one_gets_a_line_only_if_it_outlasts_it():
    story = [
        Alarm(1, 1, "vt", "on", "high"),
        Alarm(2, 2, "tachy", "on", "medium"),
        Alarm(3, 3, "pvc_rate", "on", "medium"),
        Alarm(9, 9, "vt", "off", "high"),
        Alarm(9, 9, "tachy", "off", "medium"),
    ]
    assert [(time, line.plain.strip("* ")) for time, line in AlarmLines().lines(story)] == [
        (1, "Ventricular tachycardia"),
        (9, "Ventricular tachycardia ended"),
        (3, "Frequent PVCs"),
    ]
