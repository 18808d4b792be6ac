import socket
from concurrent.futures import ThreadPoolExecutor

from dronetank.adapters.mavlink.links.patient_link import PatientLink
from dronetank.adapters.mavlink.links.wire import Codec
from support.telemetry import heartbeat, position


def test_it_says_nothing_and_comes_back_after_the_connection_closes():
    def vehicle(server):
        heard = b""
        for messages in ([heartbeat(), position(1)], [position(2)]):
            with server.accept()[0] as stream:
                stream.sendall(Codec((2, 1)).pack(position(9)) + b"".join(map(Codec((1, 1)).pack, messages)))
                stream.shutdown(socket.SHUT_WR)
                heard += stream.recv(1000)
        return heard

    with socket.create_server(("127.0.0.1", 0)) as server, ThreadPoolExecutor() as pool:
        server.settimeout(60)
        heard, times_ms = pool.submit(vehicle, server), []
        with PatientLink(f"tcp:127.0.0.1:{server.getsockname()[1]}", 1, 60) as link:
            for _ in range(200):
                times_ms.append(getattr(link.receive(0.3), "time_boot_ms", None))
                if times_ms[-1] == 2000:
                    break
        assert [t for t in times_ms if t] == [1000, 2000]
        assert heard.result() == b""
