"""A TCP relay on the loopback, whose open connections can be made to fall silent."""

import select
import socket
import socketserver
import threading
from contextlib import contextmanager, suppress


class Relay(socketserver.ThreadingTCPServer):
    """Passes connections on to a port of the loopback."""

    daemon_threads, request_queue_size = True, 128

    def __init__(self, to_port):
        super().__init__(("127.0.0.1", 0), None)
        self.port, self.to_port = self.server_address[1], to_port
        self._silences, self.closing = 0, threading.Event()

    def silence(self):
        """Have the open connections carry nothing more, yet stay open. New ones work."""
        self._silences += 1

    def finish_request(self, client, _):
        """Relay one connection."""
        silences = self._silences
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.to_port)) as server:
            ends = {client.fileno(): (client, server), server.fileno(): (server, client)}
            poller = select.poll()
            for each in (client, server):
                each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                poller.register(each, select.POLLIN)
            while True:
                for descriptor, _ in poller.poll():
                    if silences != self._silences:
                        # As long as Postgres's own keep-alives might take to notice.
                        self.closing.wait(60)
                        return
                    source, target = ends[descriptor]
                    if not (data := source.recv(1 << 16)):
                        return
                    target.sendall(data)


@contextmanager
def relay_to(port):
    """Run a relay for the length of the block."""
    with Relay(port) as relay:
        threading.Thread(target=relay.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield relay
        finally:
            relay.closing.set()
            relay.shutdown()
