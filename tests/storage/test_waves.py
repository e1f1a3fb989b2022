import wfdb

from rtmonitor.events import Beat, Waves
from rtmonitor.storage.results import Collector
from rtmonitor.storage.waves import WaveCollector, encode_waves


def test_wfdb_reads_each_boundary_with_its_wave(tmp_path):
    events = [
        *(Beat(1.0, 1.2, "N"), Waves(1.0, 2.0, 0.8, 0.9, 0.96, 1.05, 1.4)),
        *(Beat(60.0, 60.2, "V"), Waves(60.0, 61.0, None, None, 59.93, 60.1, 60.45)),
        Beat(61.0, 61.2, "N"),
    ]
    beats, waves = Collector(), WaveCollector()
    beats.add(events)
    waves.add(events)
    results = beats.results(62)
    (tmp_path / "a.rtw").write_bytes(encode_waves(waves.table(results), results, 100))
    marks = wfdb.rdann(str(tmp_path / "a"), "rtw")
    found = [mark for mark in zip(marks.sample, marks.symbol, marks.num, strict=True) if mark[0]]
    assert found == [
        *((80, "(", 0), (90, ")", 0), (96, "(", 1), (100, "N", 0), (105, ")", 1), (140, ")", 2)),
        *((5993, "(", 1), (6000, "V", 0), (6010, ")", 1), (6045, ")", 2), (6100, "N", 0)),
    ]
    assert marks.fs == 100
