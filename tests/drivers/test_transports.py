"""pyserial, pyvisa and Modbus TCP against emulators on real pseudo-terminals and sockets."""

import asyncio
import sys
import threading
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
import serial

from soilrig.core.errors import InputError
from soilrig.drivers.registry import Instruments
from soilrig.drivers.roles import InstrumentError
from soilrig.drivers.transports import bus, serial_port, socket_bus
from soilrig.drivers.transports.port import Listen, PortError
from soilrig.drivers.transports.settings import PortSettings
from soilrig.drivers.transports.traffic import tracing
from soilrig.simulators.emulators import server as emulated
from soilrig.simulators.emulators.server import Wire, server_for
from tests.drivers import rigs
from tests.wires import Wired, rig_of

needs_terminals = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
PATIENT = 'timeout = "10 s"\n'


@contextmanager
def served(text, sockets=False):
    wired = Wired(text)
    wire = Wire(wired.built.members["it"].settings, list(wired.emulators.values()))
    server = server_for(wire, sockets=sockets)
    server.start()
    try:
        yield wired, server.port
    finally:
        server.stop()


def with_instruments(text, work):
    async def go():
        built = Instruments(rig_of(text), "rig.toml")
        try:
            return await work(*(member.instrument for member in built.members.values()))
        finally:
            await built.buses.close()

    return asyncio.run(go())


async def first_reading(instrument, *_):
    await instrument.connect()
    return next(iter((await instrument.read()).values()))


@pytest.mark.parametrize(
    ("driver", "port", "sockets"),
    [
        ("keysight-34970a", "COM1", False),
        ("keysight-34970a", "COM1", True),
        ("keysight-34970a", "ASRL1::INSTR", False),
        ("keysight-34970a", "TCPIP::logger::5025::SOCKET", False),
        ("keller-series30", "ASRL1::INSTR", True),
        ("alicat", "ASRL1::INSTR", False),
        ("modbus", "COM1", False),
        ("modbus", "modbus-tcp://plc:502", False),
    ],
)
def test_a_reading_comes_through(driver, port, sockets):
    channel, value, _, resolution = rigs.INPUTS[driver]
    text = rigs.sensor_rig(driver, port=port, more=PATIENT + "baud = 19200")
    with served(text, sockets) as (wired, address):
        wired.apply("it", **{channel: value})
        found = with_instruments(text.replace(port, address), first_reading)
    assert found == pytest.approx(value, abs=resolution)


@pytest.mark.parametrize("port", ["COM1", "TCPIP::logger::5025::SOCKET"])
def test_a_reply_that_outlasts_its_timeout_is_thrown_away_and_the_loop_runs_meanwhile(port):
    text = rigs.sensor_rig("keysight-34970a", port=port, more="baud = 9600\nretries = 0")
    release = threading.Event()

    async def work(logger):
        wired.terminals["it"].inputs["101"] = lambda: release.wait(30) and 1.0
        await until_it_works(logger.connect)
        reading = asyncio.create_task(logger.read())
        turns = 0
        while not reading.done():
            turns += await asyncio.sleep(0.01, 1)
        assert isinstance(reading.exception(), InstrumentError)
        wired.apply("it", _101=2.0)
        release.set()
        return turns, await until_it_works(logger.read)

    with served(text) as (wired, address):
        text = text.replace(port, address).replace("retries", 'timeout = "0.3 s"\nretries')
        turns, values = with_instruments(text, work)
    assert turns > 1
    assert values == {"101": 2.0}


async def until_it_works(call):
    for _ in range(100):
        try:
            return await call()
        except InstrumentError as error:
            last = error
    raise last


def test_a_keller_and_a_modbus_module_share_one_line():
    text = rigs.sensor_rig("keller-series30", port="COM1", more=PATIENT) + rigs.instrument(
        "waveshare-relay", "relays", "COM1", PATIENT + "address = 2"
    )

    async def work(keller, relays):
        valve = relays.output("valve", "1")
        await keller.connect()
        return await asyncio.gather(*[f() for f in (keller.read, valve.is_open) * 5])

    with served(text) as (wired, address):
        wired.apply("it", pressure=1.5)
        assert (
            with_instruments(text.replace("COM1", address), work) == [{"pressure": 1.5}, False] * 5
        )


def test_instruments_on_one_line_must_agree_on_its_settings():
    text = rigs.instrument("keller-series30", port="COM1") + rigs.instrument("alicat", "b", "COM1")
    with pytest.raises(InputError, match=r"\[instrument.b\]: it shares a port with it.*9600"):
        Wired(text)


@needs_terminals
def test_an_adapter_is_found_again_by_its_serial_number_under_a_new_name(monkeypatch):
    text = rigs.sensor_rig("keller-series30", port="usb:ft123", more=PATIENT)
    plugged = []
    monkeypatch.setattr(serial_port.list_ports, "comports", lambda: plugged)

    async def work(keller):
        for value in (1.0, 2.0):
            with served(text) as (wired, device):
                wired.apply("it", pressure=value)
                plugged[:] = [SimpleNamespace(device=device, serial_number="FT123", description="")]
                assert await first_reading(keller) == value
            plugged.clear()
            with pytest.raises(InstrumentError, match="no USB adapter with that serial number"):
                await keller.read()

    with_instruments(text, work)


@needs_terminals
def test_a_port_that_another_program_holds_is_not_shared_with_it():
    text = rigs.sensor_rig("keller-series30", port="COM1")
    refused = pytest.raises(InstrumentError, match="another program has it open")
    with served(text) as (_, device), serial.Serial(device, exclusive=True), refused:
        with_instruments(text.replace("COM1", device), first_reading)


def test_windows_denying_access_for_a_moment_is_waited_out(monkeypatch):
    monkeypatch.setattr(bus, "_OPENING_PAUSE", 0)
    wired = Wired(rigs.sensor_rig("keller-series30", more="retries = 0"))
    denials = [serial.SerialException("PermissionError(13, 'Access is denied.', None, 5)")] * 2

    def opener(settings):
        if denials:
            raise denials.pop()
        return wired.port

    built = Instruments(wired.rig, "rig.toml", buses=bus.Buses(opener))
    assert asyncio.run(first_reading(built.members["it"].instrument)) == 0


def test_an_error_from_asking_what_waits_reopens_the_port():
    wired = Wired(rigs.sensor_rig("keller-series30")).connect()
    errors = [serial.SerialException("ClearCommError failed")]

    def unasked():
        if errors:
            raise errors.pop()
        return b""

    wired.port.unasked = unasked
    assert (wired.do(wired["it"].read()), wired.port.closings) == ({"pressure": 0}, 1)


@pytest.mark.parametrize("sockets", [False, True])
def test_a_board_that_restarts_on_opening_loses_its_outputs_and_is_waited_for(monkeypatch, sockets):
    monkeypatch.setattr(emulated, "BOOT_TIME", 0.1)
    monkeypatch.setattr(socket_bus if sockets else bus, "BOOT_TIME", 0.3)
    text = rigs.instrument("digitshow-modbus", port="COM1").replace("version = 3", "version = 2")

    async def level(board, _):
        return await until_it_works(board.output("analog", "0").level)

    with served(text, sockets) as (wired, address):
        wired.terminals["it"].outputs["0"] = 4.0
        assert with_instruments(text.replace("COM1", address), level) == 0


def test_a_modbus_tcp_reply_is_matched_by_its_number():
    wired = Wired(rigs.sensor_rig("modbus", port="modbus-tcp://plc:502", more="retries = 0"))
    wired.connect().port.spoil_next(lambda reply: [b"", b"", reply])
    with pytest.raises(InstrumentError):
        wired.do(wired["it"].read())
    wired.port.chunks.pop(0)
    wired.port.unasked = lambda: b""  # the stale reply arrives only after the next request
    wired.apply("it", p=7.0)
    assert wired.do(wired["it"].read()) == {"p": 7.0}


def test_the_trace_holds_both_directions(tmp_path):
    wired = Wired(
        rigs.sensor_rig("keller-series30") + rigs.instrument("mt-sics", "balance", "COM2")
    )
    with tracing(tmp_path / "trace.log"):
        wired.connect().do(wired["it"].read())
    wired.do(wired["it"].read())
    trace = (tmp_path / "trace.log").read_text(encoding="utf-8")
    assert trace.count("it > 01 49 01 50 D6") == trace.count("it < 01 49 00") == 1
    assert r"balance > 'I4\r\n'" in trace


def waits_of(port):
    """Collects how long each read that finds nothing is allowed to wait."""
    waits, read = [], port.read
    port.read = lambda timeout, end: read(timeout, end) or waits.append(timeout) or b""
    return waits


def test_a_dead_instrument_mostly_leaves_a_shared_line_to_the_others():
    more = 'timeout = "100 s"\nretries = 0\n'
    text = rigs.sensor_rig("keller-series30", more=more)
    wired = Wired(text + rigs.instrument("waveshare-relay", "relays", more="address = 2")).connect()
    wired.port.spoil, waits = lambda reply: [], waits_of(wired.port)
    for _ in range(20):
        with pytest.raises(InstrumentError, match="got nothing"):
            wired.do(wired["it"].read())
    assert [number for number, wait in enumerate(waits) if wait > 50] == [0, 10]


@pytest.mark.parametrize("function_8", ["echoed", "refused", "ignored"])
def test_a_modbus_unit_is_put_in_step_by_function_8_or_else_by_silence(function_8):
    wired = Wired(rigs.sensor_rig("modbus"))
    respond = wired.port.respond
    answer = {"echoed": bytes, "refused": respond, "ignored": lambda data: b""}[function_8]
    wired.port.respond = lambda data: (answer if data[1] == 8 else respond)(data)
    wired.connect().do(wired["it"].read())
    wired.port.written.clear()
    wired.port.spoil_next(lambda reply: [])
    waits = waits_of(wired.port)
    wired.apply("it", p=7.0)
    assert wired.do(wired["it"].read()) == {"p": 7.0}
    asked = [data[1] for data in wired.port.written]
    assert (8 in asked, len(waits)) == ((False, 3) if function_8 == "ignored" else (True, 1))


def echoing(port, text=b"ping"):
    port.write(text)
    return (yield Listen(10.0))


def on_a_socket(serve, client):
    """Runs `client` with a bus to a loopback server, which gives each connection to `serve`."""

    async def go():
        async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
            port = f"socket://127.0.0.1:{server.sockets[0].getsockname()[1]}"
            shared = socket_bus.SocketBus(PortSettings(port=port))
            try:
                return await client(shared)
            finally:
                await shared.close()

    return asyncio.run(go())


def test_an_exchange_that_nobody_waits_for_still_takes_its_own_reply():
    heard = asyncio.Event()

    async def serve(reader, writer):
        while request := await reader.read(100):
            heard.set()
            await asyncio.sleep(0.01)
            writer.write(request)
        writer.close()

    async def client(shared):
        first = asyncio.ensure_future(shared.turn(echoing))
        await heard.wait()
        first.cancel()
        return await shared.turn(lambda port: echoing(port, b"second"))

    assert on_a_socket(serve, client) == b"second"


def test_a_socket_that_the_other_end_closes_gives_its_last_reply_fails_once_and_is_reopened():
    async def serve(reader, writer):
        writer.write(await reader.read(100))
        writer.close()

    async def client(shared):
        assert await shared.turn(echoing) == b"ping"
        with pytest.raises(PortError, match="cannot be used"):
            await shared.turn(echoing)
        return await shared.turn(echoing)

    assert on_a_socket(serve, client) == b"ping"
