import pytest
from mock_devices import Terminal


@pytest.fixture
def port(tmp_path):
    terminal = Terminal(tmp_path / "port")
    yield terminal
    terminal.unplug()
