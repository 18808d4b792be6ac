"""Fixtures for all tests."""

import pytest

from support.vehicles import KINDS, running_vehicle


@pytest.fixture(autouse=True)
def _own_user_folders(tmp_path_factory, monkeypatch):
    """Keep mission backups out of the real home folder."""
    folder = tmp_path_factory.getbasetemp() / "backups"
    monkeypatch.setenv("DRONETANK_BACKUPS", str(folder))


@pytest.fixture
def built_in():
    """A `support.proxy.Proxy` to a fresh built-in vehicle."""
    with running_vehicle("built-in") as proxy:
        yield proxy


@pytest.fixture(params=KINDS)
def vehicle(request):
    """The same, once for the built-in vehicle and once for ArduCopter SITL, which skips if there is none."""
    with running_vehicle(request.param) as proxy:
        yield proxy
