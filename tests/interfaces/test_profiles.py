import pytest

from interfaces.configuration import built_in_names, read_configuration
from interfaces.errors import InputError
from interfaces.profiles import load_profile

MINE = 'extends = "small-plane"\n# Größe\n[landing.limits]\nshort = "250 ft"\n'


@pytest.mark.parametrize("name", built_in_names("profile"))
def test_built_in_profiles_load(name):
    assert load_profile(name).name == name


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_profile_changes_only_what_it_names(tmp_path, encoding, newline):
    path = tmp_path / "mine.toml"
    path.write_text(MINE, encoding=encoding, newline=newline)
    profile = load_profile(str(path))
    assert (profile.name, profile.landing.limits.long) == ("mine", 100)
    assert profile.landing.limits.short == pytest.approx(76.2)


def test_extends_finds_a_file_beside_the_profile(tmp_path):
    (tmp_path / "base.toml").write_text(MINE, encoding="utf-8")
    (tmp_path / "top.toml").write_text('extends = "base.toml"\nperiod = "250 ms"')
    profile = load_profile(str(tmp_path / "top.toml"))
    assert (profile.period, profile.landing.limits.short) == pytest.approx((0.25, 76.2))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (MINE + "snik = 3", "unknown key landing.limits.snik; did you mean sink?"),
        (MINE + 'sink = "3 ft"', "landing.limits.sink: 'ft' is not a unit of speed"),
        (MINE + "sink = nan", "landing.limits.sink: should be a finite number"),
        (MINE + "sink = -1", "landing.limits.sink: should be greater than 0"),
        (MINE + "sink =", "not valid TOML"),
        ("format = 2\n" + MINE, "format 2 is not one"),
        ('extends = "bad.toml"', "extends itself"),
        ('extends = "small-plan"', "no such file; built in are"),
        ("period = 1", "aircraft is missing"),
        (MINE.encode("cp1252"), "line 2 is not UTF-8"),
    ],
)
def test_a_bad_profile_gets_one_line_with_the_cause(tmp_path, content, cause):
    path = tmp_path / "bad.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(InputError) as error:
        load_profile(str(path))
    assert cause in str(error.value)
    assert "\n" not in str(error.value)


def test_a_folder_is_not_a_profile(tmp_path):
    with pytest.raises(InputError, match="Is a directory"):
        load_profile(str(tmp_path))


def test_a_profile_that_another_file_names_is_found_from_that_file(tmp_path):
    (tmp_path / "mine.toml").write_text(MINE, encoding="utf-8")
    (tmp_path / "flights.toml").write_text('profile = "c172"\n[[cases]]\nprofile = "mine.toml"\n')
    table = read_configuration("campaign", str(tmp_path / "flights.toml"))
    assert table["profile"] == "c172"
    assert load_profile(table["cases"][0]["profile"]).name == "mine"
