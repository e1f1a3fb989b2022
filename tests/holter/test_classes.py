import numpy as np
import pytest

from rtmonitor.holter import waveforms
from rtmonitor.holter.clustering import MAX_GROUPS
from rtmonitor.holter.corrections.edits import AddBeat, GroupBeats
from rtmonitor.holter.review import Review
from rtmonitor.settings import Settings
from rtmonitor_replay import ArrayRecording
from tests.holter.scripts import label, results_of, review_of, spikes

WIDTHS = [0.01, 0.01, 0.05, 0.01, -0.05] * 12


def sizes(review):
    return [(each.label, len(each.rows)) for each in review.classes]


@pytest.mark.parametrize("fs", [128, 360, 1000])
def test_classes_part_labels_and_shapes_largest_first(fs):
    review = review_of([1] * 60, "NNVNV" * 10 + "NNVNN" * 2, widths=WIDTHS, fs=fs)
    assert sizes(review) == [("N", 36), ("V", 12), ("V", 10), ("N", 2)]
    assert review.class_numbers()[:5].tolist() == [1, 1, 2, 1, 3]


def test_gain_offset_gaps_and_a_temporary_file_change_no_class(monkeypatch):
    plain = review_of([1] * 60, "NNVNV" * 12, widths=WIDTHS)
    counts = 4e5 * plain.recording.read() + 8e6
    counts[3760:3800], counts[7400] = np.nan, np.inf
    monkeypatch.setattr(waveforms, "_IN_MEMORY_BYTES", 0)
    scaled = Review(ArrayRecording(counts, 360, calibrated=False), plain.editor.machine, Settings())
    assert scaled.class_numbers().tolist() == plain.class_numbers().tolist()


def test_a_rare_shape_among_thousands_of_noisy_normal_beats_gets_its_class():
    results, widths = results_of([0.8] * 4000), np.full(4000, 0.012)
    widths[200::500] = 0.05
    clean = spikes(results, widths, 128).read()
    breathing = 1 + 0.2 * np.sin(np.arange(len(clean)) / 80)[:, None]
    noise = np.random.default_rng(0).normal(0, 0.04, clean.shape)
    review = Review(ArrayRecording(breathing * clean + noise, 128), results, Settings())
    numbers = review.class_numbers()
    assert not set(numbers[widths > 0.02]) & set(numbers[widths < 0.02])
    assert len(review.classes) <= MAX_GROUPS


def test_merging_finding_the_odd_beats_and_splitting():
    review = review_of([1] * 60, widths=[0.01] * 57 + [0.05, 0.01, 0.05])
    editor, shapes = review.editor, review.shapes
    review.do((GroupBeats(editor.time),))
    (merged,) = review.classes
    assert set(shapes.least_typical_first(editor, merged.rows)[:2]) == {57, 59}
    review.do((GroupBeats(editor.time[shapes.odd_half(editor, merged.rows)]),))
    assert sizes(review) == [("N", 58), ("N", 2)]


def test_relabelled_added_and_uncounted_beats_have_classes_of_their_own():
    review = review_of([1] * 30, episodes=[("noise", 20.5, 23.5)])
    review.do(label([3, 4], "V"))
    review.do((AddBeat(10.5, "S"),))
    assert sizes(review) == [("N", 25), ("N", 3), ("V", 2), ("S", 1)]
    assert [each.counted for each in review.classes] == [True, False, True, True]
    assert review.shapes.median(review.editor, review.classes[3].rows).max() < 0.1
