"""Serves the files of ./www over HTTP/3, and echoes uploads and tunnels. Arguments: the port, then "retry" or "v2"."""
import asyncio
import sys
from pathlib import Path

from aioquic.asyncio import QuicConnectionProtocol, serve
from aioquic.h3.connection import H3Connection
from aioquic.h3.events import DataReceived, HeadersReceived
from aioquic.quic.configuration import QuicConfiguration
from aioquic.quic.events import ProtocolNegotiated
from aioquic.quic.packet import QuicProtocolVersion


class Origin(QuicConnectionProtocol):
    http = None

    def quic_event_received(self, event):
        if isinstance(event, ProtocolNegotiated):
            self.http = H3Connection(self._quic)
            self.echoes = set()
        for message in self.http.handle_event(event) if self.http else []:
            if isinstance(message, HeadersReceived):
                self.answer(message.stream_id, dict(message.headers))
            elif isinstance(message, DataReceived) and message.stream_id in self.echoes:
                self.http.send_data(message.stream_id, message.data, message.stream_ended)

    def answer(self, stream_id, headers):
        self.http.send_headers(stream_id, [(b":status", b"200")])
        if b"x-update-keys" in headers:
            self._quic.request_key_update()
        if headers[b":method"] == b"GET":
            self.http.send_data(stream_id, Path("www" + headers[b":path"].decode()).read_bytes(), True)
        else:
            self.echoes.add(stream_id)


async def main(port, *flags):
    configuration = QuicConfiguration(is_client=False, alpn_protocols=["h3"])
    configuration.load_cert_chain("cert.pem", "key.pem")
    if "v2" in flags:
        configuration.supported_versions = [QuicProtocolVersion.VERSION_2]
    await serve("127.0.0.1", int(port), configuration=configuration, create_protocol=Origin, retry="retry" in flags)
    await asyncio.Future()


asyncio.run(main(*sys.argv[1:]))
