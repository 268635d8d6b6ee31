import pytest

from tests.interfaces.mavlink.rig import Rig


@pytest.fixture
def make_rig():
    rigs = []

    def make(*arguments, **options):
        rigs.append(Rig(*arguments, **options))
        return rigs[-1]

    yield make
    for rig in rigs:
        rig.close()


@pytest.fixture(params=["ardupilot", "px4"])
def firmware(request):
    return request.param
