from dataclasses import replace

import pytest

from rtmonitor import InputError
from rtmonitor.settings import LIMITS, Settings, load_settings, user_file


def loaded(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "limits.toml"
    path.write_bytes(text.encode(encoding))
    return Settings.load(path)


def test_saved_settings_come_back(tmp_path):
    settings = Settings(brady_bpm=45, vt_beats=6, latching=False, disabled=("af", "pvc"))
    path = tmp_path / "new folder" / "limits.toml"
    settings.save(path)
    assert Settings.load(path) == settings
    assert path.read_text().startswith("version = 2\n")
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_any_editor_may_write_the_file(tmp_path, encoding):
    text = '# für Bett 1\r\ntachy_bpm = 130\r\ndisabled = ["PVC"]\r\n'
    assert loaded(tmp_path, text, encoding) == Settings(tachy_bpm=130, disabled=("pvc",))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tachy_bmp = 130", "unknown setting 'tachy_bmp'; did you mean 'tachy_bpm'"),
        ("[zzz]\na = 1", "unknown setting 'zzz'; choose from asystole_s"),
        ("asystole_s = 60", "asystole_s must be a number from 2 to 8, not 60"),
        ("asystole_s = nan", "asystole_s must be a number"),
        ('vt_bpm = "fast"', "vt_bpm must be a number"),
        ("st_mv = true", "st_mv must be a number"),
        ("vt_beats = 4.5", "vt_beats must be a whole number"),
        ("brady_bpm = 130", r"brady_bpm \(130\) must not exceed tachy_bpm \(120\)"),
        ("latching = 1", "latching must be true or false"),
        ('disabled = "pvc"', "disabled must be a list"),
        ('disabled = ["pcv"]', "unknown alarm 'pcv'"),
        ('disabled = ["vf"]', "vf is lethal or technical"),
        ('disabled = ["noise"]', "noise is lethal or technical"),
        ('physionet_url = "file:///etc"', "physionet_url must begin with http"),
        ("version = 3\nnew_key = 1", "version 3 need a newer rtmonitor"),
        ('version = "1"', "version must be 2"),
        ("tachy_bpm 130", "not a TOML file.*line 1"),
        pytest.param("#" * 200_000, "at most 100000 bytes", id="huge"),
    ],
)
def test_a_mistake_is_named_with_its_file(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"limits\.toml.*{message}"):
        loaded(tmp_path, text)


def test_a_change_is_validated_like_a_file():
    for name, limit in LIMITS.items():
        with pytest.raises(InputError, match=name):
            replace(Settings(), **{name: limit.high + 1})


def test_unusable_paths_are_named(tmp_path):
    with pytest.raises(InputError, match=r"cannot read the settings in .*absent"):
        Settings.load(tmp_path / "absent")
    (tmp_path / "folder").mkdir()
    with pytest.raises(InputError, match="cannot save the settings"):
        Settings().save(tmp_path / "folder")
    assert [path.name for path in tmp_path.iterdir()] == ["folder"]


def test_a_named_file_beats_the_saved_settings(tmp_path, monkeypatch):
    monkeypatch.setenv("RTMONITOR_CONFIG_DIR", str(tmp_path))
    assert load_settings(None) == Settings()
    Settings(pause_s=3).save(user_file())
    Settings(vt_bpm=110).save(tmp_path / "named.toml")
    assert load_settings(None) == Settings(pause_s=3)
    assert load_settings(tmp_path / "named.toml") == Settings(vt_bpm=110)


@pytest.mark.parametrize(("name", "encoding"), [("Müller", "cp1252"), ("Палата один", "cp1251")])
def test_a_value_in_a_code_page_is_read_and_shown(tmp_path, name, encoding):
    with pytest.warns(UserWarning, match=f"read as {encoding}, which makes line 2 .*{name}"):
        settings = loaded(tmp_path, f'# {name}\nphysionet_url = "http://a/#{name}"', encoding)
    assert settings.physionet_url == f"http://a/#{name}"


def test_a_preset_fills_only_the_limits_that_are_not_given(tmp_path):
    (tmp_path / "cot.toml").write_text('patient = "Newborn"\ntachy_bpm = 190\nvt_bpm = 100')
    cot = Settings.load(tmp_path / "cot.toml")
    assert (cot.patient, cot.brady_bpm, cot.asystole_s) == ("newborn", 100, 3)
    assert (cot.tachy_bpm, cot.vt_bpm) == (190, 100)
    cot.save(tmp_path / "cot.toml")
    assert Settings.load(tmp_path / "cot.toml") == cot
    assert Settings(patient="child").tachy_bpm == 160


@pytest.mark.parametrize("name", ["patient", "qtc_formula"])
def test_a_wrong_choice_lists_the_right_ones(name):
    with pytest.raises(InputError, match=f"{name} must be one of"):
        Settings(**{name: "horse"})
