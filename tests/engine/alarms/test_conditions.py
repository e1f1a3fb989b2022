"""Each alarm's definition, on scripted beats."""

import math

import pytest

from rtmonitor.engine.findings import FLAT, MISSING, PACED
from rtmonitor.settings import Settings
from tests.engine.alarms.rows import Script, detector_for, sinus

GAP = {"lead_state": (MISSING, MISSING)}
DETACHED = {"lead_state": (FLAT, MISSING)}
ARTEFACT = {"artefact_probability": 0.95}


def episode(script, name, **settings):
    on, off = (alarm for alarm in script.alarms(**settings) if alarm.name == name)
    return on, off


@pytest.mark.parametrize("bpm", [50, 75, 120])
def test_sinus_rhythm_within_the_limits_is_quiet(bpm):
    assert sinus(200, bpm).raised() == []


@pytest.mark.parametrize(
    ("beats", "bpm", "name", "evidence"),
    [
        (1, 110, "pvc", "1 V beat"),
        (2, 110, "pvc_couplet", "2 V beats at 110 bpm"),
        (3, 110, "nsvt", "3 V beats at 110 bpm"),
        (4, 110, "nsvt", "4 V beats at 110 bpm"),
        (5, 110, "vt", "5 V beats at 110 bpm"),
        (7, 168, "vt", "7 V beats at 168 bpm"),
        (4, 90, "pvc_run", "4 V beats at 90 bpm"),
        (6, 90, "vent_rhythm", "6 V beats at 90 bpm"),
    ],
)
def test_a_run_gets_one_name(beats, bpm, name, evidence):
    script = sinus()
    onset = script.now + 60 / bpm
    script.beats("V" * beats, bpm).beats("N" * 10)
    assert script.raised() == [name]
    on, off = episode(script, name)
    assert (on.time, off.evidence) == (pytest.approx(onset), evidence)


def test_vt_sounds_at_the_fifth_beat_and_follows_the_limits():
    script = sinus().beats("V" * 8, 120).beats("N" * 10)
    on, _ = episode(script, "vt")
    assert on.emitted - on.time == pytest.approx(4 * 0.5 + 0.35)
    assert script.raised(vt_bpm=130) == ["vent_rhythm"]
    assert script.raised(vt_beats=9) == ["nsvt"]


def test_a_capture_beat_does_not_split_vt():
    assert sinus().beats("V" * 9 + "N" + "V" * 9, 130).beats("N" * 9).raised().count("vt") == 1


def test_final_labels_decide():
    assert sinus().beats("V", final="N").beats("NNN").raised() == []
    assert sinus().beats("N", final="V").beats("NNN").raised() == ["pvc"]
    assert sinus().beats("NVVVV", 130, final="VVVVV").beats("NNN").raised() == ["vt"]


def test_a_pvc_at_the_very_end_is_reported():
    assert sinus().beats("V").raised() == ["pvc"]


@pytest.mark.parametrize(("cycle", "name"), [("NV", "bigeminy"), ("NNV", "trigeminy")])
def test_geminy_needs_three_cycles(cycle, name):
    assert set(sinus().beats(cycle * 2 + "NNNN").raised()) == {"pvc"}
    assert set(sinus().beats(cycle * 3 + "NNNN").raised()) == {"pvc", name}
    script = sinus().beats(cycle * 8 + "N" * 20)
    on, off = episode(script, name)
    assert off.time - on.time == pytest.approx(8 * len(cycle) * 0.8)


def test_the_eleventh_pvc_in_a_minute_alarms():
    assert "pvc_rate" not in sinus().beats("NNNV" * 10 + "NN").raised()
    script = sinus().beats("NNNV" * 11 + "NN")
    assert (script.raised().count("pvc_rate"), script.status().pvcs_per_minute) == (1, 11)
    _, off = episode(script.beats("N" * 100), "pvc_rate")
    assert (off.time < script.now - 20, script.status().pvcs_per_minute) == (True, 0)


@pytest.mark.parametrize("lost", [GAP, DETACHED])
def test_frequent_pvcs_end_with_the_signal(lost):
    script = sinus().beats("NNNV" * 14 + "NN")
    last_seen = script.now
    _, off = episode(script.wait(40, **lost), "pvc_rate")
    assert off.time == pytest.approx(last_seen, abs=2.5)


@pytest.mark.parametrize(("coupling", "on_t"), [(0.28, True), (0.45, False)])
def test_r_on_t(coupling, on_t):
    script = sinus().beats("V", 60 / coupling).beats("NNN")
    assert ("r_on_t" in script.raised()) == on_t


@pytest.mark.parametrize(("shapes", "multiform"), [((1, 1, 1, 2), False), ((1, 2, 1, 2), True)])
def test_multiform_needs_two_shapes_twice(shapes, multiform):
    script = sinus()
    for shape in shapes:
        script.beats("V", template=shape).beats("NNNN")
    assert ("multiform" in script.raised()) == multiform


@pytest.mark.parametrize(
    ("bpm", "names"),
    [
        (45, {"brady"}),
        (35, {"brady", "extreme_brady"}),
        (130, {"tachy"}),
        (145, {"tachy", "extreme_tachy"}),
        (180, {"tachy", "extreme_tachy", "svt"}),
    ],
)
def test_rate_alarms_come_once_and_within_ten_seconds(bpm, names):
    script = sinus(bpm=80)
    step = script.now
    script.beats("N" * 40, bpm)
    assert script.status().rate == pytest.approx(bpm)
    back = script.now
    script.beats("N" * 40, 80)
    assert set(script.raised()) == names
    for name in names:
        on, off = episode(script, name)
        assert on.emitted - step <= 10
        assert 0 < off.emitted - back <= 10


def test_a_gradual_tachycardia_is_not_svt():
    script = sinus(bpm=100)
    for bpm in range(100, 180):
        script.beats("N", bpm)
    assert script.raised() == ["tachy", "extreme_tachy"]


def test_the_rate_averages_twelve_intervals_or_four_slow_ones():
    assert sinus(2).status().rate is None
    assert sinus(bpm=60).beats("N" * 6, 120).status().rate == pytest.approx(80)
    assert sinus(bpm=60).beats("NNN", 40).status().rate == pytest.approx(60 * 4 / 5.5)


@pytest.mark.parametrize(
    ("interval", "names"),
    [(1.9, []), (2.1, ["pause"]), (3.9, ["pause"]), (4.1, ["asystole", "pause"])],
)
def test_pause_and_asystole(interval, names):
    assert sorted(sinus().beats("N", 60 / interval).beats("N" * 10).raised()) == names


def test_asystole_that_ends_the_input_is_reported():
    assert "asystole" not in sinus().wait(3.6).raised()
    assert "asystole" in sinus().wait(3.7).raised()


def test_asystole_is_dated_from_the_last_beat():
    script = sinus()
    last = script.now
    on, _ = episode(script.wait(20), "asystole")
    assert (on.time, 4 < on.emitted - last < 5) == (last, True)
    assert (script.status().rate, script.status().rhythm) == (0, "Asystole")
    assert script.beats("N" * 20).raised() == ["pause", "asystole"]


@pytest.mark.parametrize("seconds", [0.5, 1.5])
def test_a_short_gap_makes_no_pause_and_joins_no_run(seconds):
    script = sinus().beats("VVV", 110).wait(seconds, **GAP).beats("VVV", 110).beats("NNN")
    assert script.raised() == ["nsvt", "nsvt"]


@pytest.mark.parametrize(("fault", "name"), [(GAP, "no_signal"), (DETACHED, "lead_off")])
def test_a_lost_signal_is_not_asystole(fault, name):
    script = sinus().wait(30, **fault)
    assert script.status().rate is None
    assert script.beats("N" * 10).raised() == [name]
    assert script.status().rate == pytest.approx(75)


def test_frequent_dropouts_do_not_hide_asystole():
    script = sinus()
    for _ in range(5):
        script.wait(1.6).wait(0.4, **GAP)
    assert "asystole" in script.raised()


def test_commotion_without_beats_is_noise():
    script = sinus().wait(10, swing=5, quality=0, **ARTEFACT)
    assert (script.raised(), script.status().rate) == (["noise"], None)


def test_vf_names_its_kind_and_hides_the_beats():
    script = sinus().wait(3, swing=1, vf_probability=1)
    waves = {"vf": True, "flutter": True, "vf_onset": script.now - 3, "wave_rate": 280}
    script.wait(1, **waves).beats("V" * 40, 280, status=waves)
    on, _ = episode(script, "vf")
    assert (on.kind, on.time, on.evidence) == (
        "flutter",
        waves["vf_onset"],
        "waves at 280 a minute",
    )
    assert (script.raised(), script.status().rhythm) == (["vf"], "Ventricular flutter")


def test_the_waveform_raises_vt_when_the_labels_do_not():
    waves = {"wide_fast": True, "wave_rate": 160, "vt_probability": 0.99}
    on, _ = episode(Script().beats("N" * 40, 160, status=waves, qrs_width=0.16), "vt")
    assert on.evidence == "wide complexes at 160 bpm"


def test_af_is_dated_back_and_counted():
    script = sinus(75).beats("N" * 75, status={"af": True, "af_change": 45})
    script.beats("N" * 100, status={"af_change": 95})
    on, off = episode(script, "af")
    assert (on.time, off.time) == (45, 95)
    assert script.status().af_burden == pytest.approx(50 / 200, abs=0.01)


@pytest.mark.parametrize(
    ("mv", "beats", "raised"), [(-0.15, 45, True), (-0.15, 30, False), (0.08, 99, False)]
)
def test_st_must_pass_the_limit_for_thirty_seconds(mv, beats, raised):
    script = sinus().beats("N" * beats, status={"st": (mv, math.nan), "st_shape": 2})
    assert script.status().st == (pytest.approx(mv),)
    alarms = script.beats("N" * 50).alarms()
    expected = [("st", "-0.15 mV in the first lead", "horizontal depression")] * 2
    assert [(a.name, a.evidence, a.kind) for a in alarms] == (expected if raised else [])


def test_a_standstill_is_not_ended_by_doubtful_p_waves():
    script = sinus().wait(2).beats("N" * 9, 60, beat_probability=0.6).wait(2)
    rows = script.rows()
    rows["swing"][rows["time"] > 17] = 0.1
    changes = [(a.name, a.state) for a in detector_for(Settings(), 1, True).process(rows)[0]]
    assert [state for name, state in changes if name == "asystole"] == ["on"]


def test_only_a_sure_beat_ends_asystole():
    script = sinus().wait(10).beats("Q" * 4, 60, beat_probability=0.6)
    assert script.status().rhythm == "Asystole"
    assert script.beats("N" * 20).status().rhythm == "Sinus rhythm"


def test_doubtful_beats_of_full_size_are_beats():
    assert sinus().beats("N" * 30, 60, beat_probability=0.7).raised() == []


def test_after_a_jolt_the_amplifier_gets_time_to_recover():
    def after_jolt(seconds):
        return sinus().beats("Q", beat_probability=0.5).beats("N", 60 / seconds).raised()

    assert ("asystole" in after_jolt(4.5), "asystole" in after_jolt(6)) == (False, True)
    assert "asystole" not in sinus().wait(1.5, swing=2).beats("N", 60 / 3.5).raised()


def test_in_artefact_noise_takes_the_place_of_pvcs_and_vt():
    script = sinus()
    script.beats("Q" * 12, 150, status=ARTEFACT, beat_probability=0.55)
    script.beats("VQVVQ" + "V" * 8 + "Q", 150, status=ARTEFACT, beat_probability=0.55, template=0)
    assert script.status().rate is None
    assert set(script.beats("N" * 20).raised()) - {"tachy"} == {"noise"}
    assert script.status().rhythm == "Sinus rhythm"


def test_sure_beats_are_read_through_artefact():
    assert sinus().beats("NNNNNNVNNNNN", status=ARTEFACT).raised() == ["pvc"]


def test_regular_v_beats_of_one_shape_are_vt_whatever_the_waveform_says():
    assert sinus().beats("V" * 6, 150, status=ARTEFACT).raised() == ["vt"]


def test_vt_is_caught_while_noise_lingers():
    script = sinus().beats("Q" * 20, 150, status=ARTEFACT, beat_probability=0.55)
    assert "vt" in script.beats("V" * 7, 150, status={"vt_probability": 0.9}).raised()


@pytest.mark.parametrize(("waveform", "raised"), [(0.9, True), (0.0, False)])
def test_badly_labelled_vt_needs_the_waveform(waveform, raised):
    script = sinus().beats("VVQVV", 130, correlation=0.6, status={"vt_probability": waveform})
    assert ("vt" in script.beats("NNNN").raised()) == raised


@pytest.mark.parametrize(("first", "name"), [("S", "vt"), ("N", "nsvt")])
def test_an_early_beat_may_open_vt_if_the_waveform_agrees(first, name):
    script = sinus().beats(first + "VVVV", 130, status={"vt_probability": 0.9})
    assert script.beats("NNNN").raised() == [name]


def test_one_odd_label_among_beats_unlike_the_normal_one_hides_no_vt():
    assert sinus().beats("VVNVV", 130, correlation=0.2).raised()[-1] == "vt"
    agreeing = {"vt_probability": 1}
    assert "vt" in sinus().beats("QQNQV", 130, correlation=0.2, status=agreeing).raised()


@pytest.mark.parametrize(("run", "raised"), [("VVFVV", True), ("FVNFV", False)])
def test_fusion_beats_among_conducted_ones_are_no_vt(run, raised):
    assert ("vt" in sinus().beats(run, 110, correlation=0.4).beats("NNNN").raised()) == raised


def test_a_fusion_beat_may_open_vt():
    assert sinus().beats("FVVVV", 130, correlation=0.5).beats("NNNN").raised() == ["vt"]


@pytest.mark.parametrize(("beats", "names"), [(8, {"nsvt"}), (20, {"nsvt", "vt"})])
def test_a_doubtful_run_is_nsvt_until_it_is_sustained(beats, names):
    script = sinus().beats("V" * beats, 110, v_probability=0.6, correlation=0.6).beats("NNNN")
    assert set(script.raised()) - {"pvc_rate"} == names


@pytest.mark.parametrize("flag", ["vf", "wide_fast"])
def test_normal_beats_that_march_through_gainsay_the_waveform(flag):
    script = sinus(bpm=90).beats("N" * 20, 90, status={flag: True, "wave_rate": 300})
    assert script.raised() == []
    assert script.wait(4, swing=1, wave_rate=300, vt_probability=1, **{flag: True}).raised() in (
        ["vf"],
        ["vt"],
    )


def test_a_pacemaker_does_not_gainsay_vf():
    assert sinus().beats("Q" * 10, 90, status={"vf": True}).raised() == ["vf"]


@pytest.mark.parametrize("label", "NS")
def test_vt_lasts_while_its_shape_goes_on_whatever_the_labels_become(label):
    script = sinus().beats("V" * 8, 130, ectopic=True).beats(label * 200, 130, ectopic=True)
    end = script.now
    _, off = episode(script.beats("N" * 10), "vt")
    assert off.time == pytest.approx(end)


def test_an_escape_rhythm_lasts_likewise():
    script = sinus().beats("V" * 6, 55, ectopic=True).beats("N" * 50, 55, ectopic=True)
    end = script.now
    _, off = episode(script.beats("N" * 10), "vent_rhythm")
    assert off.time == pytest.approx(end + 0.8)


@pytest.mark.parametrize(
    ("sudden", "correlation", "lasts"), [(1, 0.93, 1), (1, 0.99, 0), (0, 0.93, 0)]
)
def test_vt_at_an_unchanged_sudden_rate_ends_only_on_the_patients_very_own_beats(
    sudden, correlation, lasts
):
    script = sinus().beats("V" * 8, 130)
    changed = script.now
    end = script.beats("S" * 40, 130, sudden=sudden, correlation=correlation).now
    _, off = episode(script.beats("N" * 10), "vt")
    assert off.time == pytest.approx(end if lasts else changed)


def test_a_capture_beat_does_not_split_an_escape_rhythm_and_bigeminy_ends_it():
    script = sinus().beats("V" * 6 + "N" + "V" * 6, 55)
    end = script.now
    assert script.beats("NVNVNN", 55).raised().count("vent_rhythm") == 1
    assert episode(script, "vent_rhythm")[1].time == pytest.approx(end + 3 * 60 / 55)


def test_artefact_does_not_end_vt():
    script = sinus().beats("V" * 8, 150).wait(20, swing=5, **ARTEFACT)
    assert script.status().rhythm == "Ventricular tachycardia"


def test_vf_that_ends_in_standstill_hands_over_to_asystole_without_a_break():
    script = sinus().wait(10, vf=True, vf_probability=1, swing=1)
    script.wait(15, silent_probability=1, vf_onset=script.now)
    (_, off), (on, _) = episode(script, "vf"), episode(script, "asystole")
    assert off.emitted == on.emitted < script.now - 9


def test_tall_p_waves_do_not_hide_a_standstill():
    assert "asystole" in sinus().wait(7, swing=0.5, silent_probability=0.9).raised()


@pytest.mark.parametrize(
    ("mv", "name"), [(0, "no_heartbeat"), (0.1, "asystole"), (3, "no_heartbeat")]
)
def test_with_no_beat_ever_only_a_calibrated_quiet_lead_is_asystole(mv, name):
    assert Script().wait(20, silent_probability=1, swing_mv=mv).raised() == [name]


def test_sinus_needs_p_waves_and_the_network_s_word():
    def words(**status):
        return Script().beats("N" * 30, 110, status=status).status()

    assert words().rhythm == "Sinus tachycardia"
    assert words(pr=0.24).rhythm == "Sinus tachycardia, first-degree block"
    assert words(sinus_probability=0.1).rhythm == "Narrow-complex tachycardia"
    blank = words(p_share=0.2)
    assert (blank.rhythm[:6], blank.pr, blank.unmeasured) == ("Narrow", None, "no steady P wave")


@pytest.mark.parametrize(("dropped", "raised"), [(0.5, ["av_block"]), (0, [])])
def test_av_block_needs_p_waves_without_a_qrs(dropped, raised):
    status = {"block_probability": 0.9, "dropped_share": dropped}
    assert sinus().beats("N" * 20, 55, status=status).raised() == raised


@pytest.mark.parametrize(
    ("first", "later", "beats", "raised"),
    [
        (0.48, 0.48, 300, True),
        (0.36, 0.43, 400, True),
        (0.36, 0.43, 300, False),
        (0.4, 0.44, 400, False),
    ],
)
def test_qtc_must_be_long_or_have_risen_for_five_minutes(first, later, beats, raised):
    script = (
        Script().beats("N" * 100, status={"qt": first}).beats("N" * beats, status={"qt": later})
    )
    assert script.status().qtc == pytest.approx(later / 0.8 ** (1 / 3))
    assert script.raised() == ["qtc"] * raised


def test_bazett_is_a_setting():
    script = Script().beats("N" * 500, status={"qt": 0.455})
    assert (script.raised(), script.raised(qtc_formula="bazett")) == ([], ["qtc"])


def test_a_paced_rhythm_has_no_intervals_or_st():
    status = sinus().beats("Q" * 60, morphology=PACED, status={"st": 0.3}).status()
    assert (status.rhythm, status.unmeasured) == ("Paced rhythm", "paced")
    assert (status.qrs, status.qtc, status.st) == (None, None, (None,))


@pytest.mark.parametrize(
    ("share", "kind"), [(0, "fibrillation"), (0.5, "fibrillation or flutter"), (1, "flutter")]
)
def test_af_and_the_rhythm_are_named_alike(share, kind):
    script = sinus().beats("N" * 30, status={"af": True, "flutter_share": share})
    assert (episode(script, "af")[0].kind, script.status().rhythm) == (kind, f"Atrial {kind}")
