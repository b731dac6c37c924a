"""Faults that show on Windows, as far as they can be shown elsewhere. See `dev.py windows`."""

import asyncio
import os
import subprocess
import sys
from types import SimpleNamespace

import pytest
import serial
import uvicorn

from soilrig.drivers.transports.bus import Bus
from soilrig.drivers.transports.port import PortError
from soilrig.drivers.transports.settings import PortSettings

DENIED = "PermissionError(13, 'Access is denied.', None, 5)"


def test_redirected_output_is_utf_8_whatever_the_code_page(tmp_path):
    script = (
        "import sys; sys.stdout.reconfigure(encoding='cp1252');"
        "from soilrig.app.cli import main; main(['demo', 'direct-shear', '--name', 'Δ'])"
    )
    env = {key: value for key, value in os.environ.items() if key != "PYTHONIOENCODING"}
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=env, capture_output=True
    )
    assert 'stored as "Δ"' in done.stdout.decode("utf-8")


@pytest.mark.parametrize(("opens", "cause"), [(True, "plugged in"), (False, "another program")])
def test_an_unplugged_adapter_is_told_from_a_port_that_is_taken(opens, cause):
    """pyserial's serialwin32.py words its errors so."""

    def opener(settings):
        if not opens:
            raise serial.SerialException(f"could not open port 'COM3': {DENIED}")
        return SimpleNamespace(close=lambda: None)

    def write(port):
        raise serial.SerialException(f"WriteFile failed ({DENIED})")

    with pytest.raises(PortError, match=cause):
        asyncio.run(Bus(PortSettings(port="COM3", baud=9600), opener).turn(write))


def test_the_server_does_not_take_the_systems_default_loop(soilrig, monkeypatch):
    class Proactor(asyncio.SelectorEventLoop): ...

    async def serve(self, sockets):
        loops.append(type(asyncio.get_running_loop()))

    loops = []
    monkeypatch.setattr(asyncio.events, "new_event_loop", Proactor)
    monkeypatch.setattr(uvicorn.Config, "get_loop_factory", lambda self: Proactor, raising=False)
    monkeypatch.setattr(uvicorn.Server, "serve", serve)
    monkeypatch.setattr("soilrig.app.web.server._warm_up", lambda: None)
    assert soilrig("serve", "--port", "0").status == 0
    assert loops == [asyncio.SelectorEventLoop]
