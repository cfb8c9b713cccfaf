import pytest

from support.devices import Device


@pytest.fixture
def device(tmp_path):
    device = Device(tmp_path / "tty").plug_in()
    yield device
    device.unplug()
