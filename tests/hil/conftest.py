import pytest


@pytest.fixture(autouse=True)
def journals(tmp_path_factory, monkeypatch):
    """Where batches keep their runs, in place of the user's own cache."""
    cache = tmp_path_factory.mktemp("cache")
    monkeypatch.setenv("XDG_CACHE_HOME", str(cache))
    return cache / "minima" / "journals"
