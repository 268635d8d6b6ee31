import pytest

from interfaces.errors import InputError
from interfaces.runtime.signing_key import read_signing_key

# The SHA-256 of "abc", from FIPS 180.
KEY = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", [KEY, f" {KEY.upper()}\r\n", "abc\n"])
def test_a_key_reads_the_same_however_it_was_saved(tmp_path, text, encoding):
    (tmp_path / "key").write_bytes(text.encode(encoding))
    assert read_signing_key(tmp_path / "key").hex() == KEY


@pytest.mark.parametrize(
    "content", [b"", b"hunter2\nhunter3", b"hunter2\xff", "hunteré".encode(), b"hunter2" * 200]
)
def test_a_bad_file_is_refused_and_not_quoted(tmp_path, content):
    (tmp_path / "key").write_bytes(content)
    with pytest.raises(InputError, match="expected one line") as refusal:
        read_signing_key(tmp_path / "key")
    assert "hunter" not in str(refusal.value).removeprefix(str(tmp_path))
