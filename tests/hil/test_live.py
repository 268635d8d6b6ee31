import pytest

from hil.stream.live import running_processor
from interfaces.errors import InputError


def test_a_processor_that_does_not_start_says_why():
    complaint = "did not start: profile absent: no such file"
    with pytest.raises(InputError, match=complaint), running_processor("--profile", "absent"):
        pass
