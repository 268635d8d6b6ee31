import contextlib
import shutil
import time

import msgpack
import pytest
import zmq
import zmq.auth

from avionics.inputs import AltimeterRange, Barometer
from interfaces.bus import InputSender, Subscriber, encode_input
from interfaces.bus.addresses import checked_address
from interfaces.bus.clocks import DriverClocks
from interfaces.bus.server import MESSAGES_PER_TICK, BusServer
from interfaces.errors import InputError
from tests.interfaces.bus.samples import SAMPLES

ANY_PORT = "tcp://127.0.0.1:*"
MESSAGE = {"topic": "landing", "version": 1, "time": 1.0}


@pytest.fixture
def server():
    with contextlib.closing(BusServer(ANY_PORT, ANY_PORT)) as server:
        yield server


@pytest.fixture
def raw(server):
    with zmq.Context.instance().socket(zmq.PUSH) as socket:
        socket.linger = 0
        socket.connect(server.inputs_address)
        yield socket


@pytest.fixture
def keys(tmp_path):
    for name in ("processor", "radar"):
        zmq.auth.create_certificates(tmp_path, name)
    return tmp_path


def poll_until(server, done, now=1.0):
    received, deadline = [], time.monotonic() + 30
    while not done(received):
        assert time.monotonic() < deadline
        received += server.poll(now)
        time.sleep(0.005)
    return received


def heard(server, subscriber):
    found = []

    def publish_and_listen(_):
        server.publish(MESSAGE | {"topic": "health"})
        server.publish(MESSAGE)
        found.append(subscriber.receive())
        return found[-1]

    poll_until(server, publish_and_listen)
    return found[-1]


def test_inputs_come_in_and_messages_go_out(server):
    with InputSender(server.inputs_address) as sender:
        assert sender.wait_connected(30)
        assert all(sender.send(sample) for sample in SAMPLES)
        assert poll_until(server, lambda got: len(got) == len(SAMPLES)) == SAMPLES
    with Subscriber(server.outputs_address, ["landing"]) as subscriber:
        assert heard(server, subscriber) == MESSAGE


def test_a_stalled_subscriber_loses_messages_and_holds_up_no_one(server):
    with Subscriber(server.outputs_address, ["landing", "bulk"]) as stalled:
        heard(server, stalled)
        for _ in range(4000):
            server.publish(MESSAGE | {"topic": "bulk", "padding": bytes(20_000)})
        with Subscriber(server.outputs_address, ["landing"]) as other:
            assert heard(server, other) == MESSAGE
        assert sum(1 for _ in iter(lambda: stalled.receive(0.2), None)) < 3000


def test_nothing_is_kept_for_an_absent_processor(tmp_path):
    with InputSender(f"ipc://{tmp_path}/nobody") as sender:
        assert not sender.send(SAMPLES[0])


def test_a_sample_on_another_clock_keeps_its_age(server):
    with InputSender(server.inputs_address) as sender:
        assert sender.wait_connected(30)
        sender.send(Barometer(1.7e9, 1e5), now=1.7e9 + 0.25)
        (sample,) = poll_until(server, len, now=50.0)
    assert sample.time == pytest.approx(49.75)


def test_a_backlog_shows_its_delay():
    clocks = DriverClocks()
    clocks.observe("radar", sent=1000.0, now=5.0)
    for second in range(1, 60):
        clocks.observe("radar", sent=1000.0 + second, now=8.0 + second)
    assert 67.0 - (1059.0 + clocks.offset("radar")) == pytest.approx(3.0, abs=0.04)


@pytest.mark.parametrize(("drift", "step"), [(1e-4, 0), (-1e-4, 0), (0, 3600), (0, -3600)])
def test_a_clock_that_drifts_or_steps_is_followed(drift, step):
    clocks = DriverClocks()
    for now in range(2000):
        sent = now * (1 + drift) + step * (now > 1000)
        clocks.observe("radar", sent, now)
        assert sent + clocks.offset("radar") == pytest.approx(now, abs=0.003)


def test_garbage_is_counted_and_skipped(server, raw):
    good = encode_input(SAMPLES[0])
    unnamed_clock = msgpack.packb(msgpack.unpackb(good) | {"sent": 4.0})
    for payload in (b"\xc1", bytes(40_000), unnamed_clock, good):
        raw.send(payload)
    assert poll_until(server, len) == SAMPLES[:1]
    assert server.counters()["bus_unreadable"] == 3
    assert server.last_error.startswith("clock:")


def test_a_huge_message_costs_its_connection(server, raw):
    raw.send(bytes(1_000_000))
    assert not poll_until(server, lambda _: server.counters()["bus_disconnections"])


def test_a_flood_is_cut_to_its_newest_and_spares_other_sensors(server, raw):
    other = AltimeterRange(0.0, 5.0, sensor=1)
    flood = [AltimeterRange(float(n), 5.0) for n in range(3 * MESSAGES_PER_TICK)]
    for sample in [other, *flood]:
        raw.send(encode_input(sample))
    received = poll_until(server, lambda got: flood[-1] in got)
    assert other in received
    assert 0 < server.counters()["bus_over_rate"] == len(flood) + 1 - len(received)


@pytest.mark.parametrize("host", ["*", "0.0.0.0", "192.0.2.1", "eth0", "[::]", "127.example"])
def test_an_open_address_needs_keys_or_consent(host):
    address = f"tcp://{host}:7460"
    with pytest.raises(InputError, match="--bus-keys FOLDER, or --insecure"):
        checked_address(address, may_expose=False)
    assert checked_address(address, may_expose=True) == address


@pytest.mark.parametrize("address", ["7460", "udp://127.0.0.1:1", "tcp://127.0.0.1:70000"])
def test_a_malformed_address_is_named(address):
    with pytest.raises(InputError, match="expected tcp://HOST:PORT"):
        checked_address(address, may_expose=True)


def test_neither_a_file_nor_another_processor_is_displaced(tmp_path):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(InputError, match="not a socket"):
        BusServer(f"ipc://{tmp_path}/notes", ANY_PORT)
    assert (tmp_path / "notes").read_text() == "mine"
    with contextlib.closing(BusServer(f"ipc://{tmp_path}/out", ANY_PORT)) as first:
        for taken in (first.outputs_address, first.inputs_address):
            with pytest.raises(InputError, match="already in use"):
                BusServer(ANY_PORT, taken)
    BusServer(f"ipc://{tmp_path}/out", ANY_PORT).close()


def test_curve_admits_listed_keys_only(keys, tmp_path_factory):
    stranger = tmp_path_factory.mktemp("stranger")
    zmq.auth.create_certificates(stranger, "stranger")
    shutil.copy(keys / "processor.key", stranger)
    with (
        contextlib.closing(BusServer(ANY_PORT, ANY_PORT, keys=keys)) as server,
        InputSender(server.inputs_address) as keyless,
        InputSender(server.inputs_address, keys=stranger) as unlisted,
        InputSender(server.inputs_address, keys=keys) as listed,
        Subscriber(server.outputs_address, ["landing"], keys=keys) as subscriber,
    ):

        def send_all(received):
            for sender, sample in zip((keyless, unlisted, listed), SAMPLES, strict=False):
                sender.send(sample)
            return len(received) > 10 and server.counters()["bus_refused_keys"]

        assert set(poll_until(server, send_all)) == {SAMPLES[2]}
        assert heard(server, subscriber) == MESSAGE


def test_a_damaged_key_is_not_quoted(keys):
    path = keys / "processor.key_secret"
    path.write_text('curve\n    public-key = "hunter2"\n    secret-key = "hunter2"\n')
    with pytest.raises(InputError, match=r"key_secret: not a ZeroMQ CURVE certificate$"):
        BusServer(ANY_PORT, ANY_PORT, keys=keys)
