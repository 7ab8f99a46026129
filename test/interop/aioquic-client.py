"""Uploads a file COUNT times at once over one HTTP/3 connection, and prints the SHA-256 of each answer.

usage: aioquic-client.py PORT CA_FILE BODY_FILE COUNT [key-update | new-id | chacha20 | version-2 | websocket]
"""

import asyncio
import hashlib
import json
import sys

from aioquic.asyncio import QuicConnectionProtocol, connect
from aioquic.h3.connection import H3Connection
from aioquic.h3.events import DataReceived, HeadersReceived
from aioquic.quic.configuration import QuicConfiguration
from aioquic.quic.packet import QuicProtocolVersion
from aioquic.tls import CipherSuite

port, ca_file, body_file, count, *cases = sys.argv[1:]


class Client(QuicConnectionProtocol):
    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs)
        self.http = H3Connection(self._quic)
        self.answers = {}

    def quic_event_received(self, quic_event):
        for event in self.http.handle_event(quic_event):
            if isinstance(event, (DataReceived, HeadersReceived)):
                content, ended = self.answers[event.stream_id]
                content += getattr(event, "data", b"")
                if event.stream_ended:
                    ended.set_result(bytes(content))

    def ask(self, method, body, *fields):
        stream_id = self._quic.get_next_available_stream_id()
        self.answers[stream_id] = (bytearray(), asyncio.get_running_loop().create_future())
        line = [(b":method", method), (b":scheme", b"https"), (b":authority", b"localhost"), (b":path", b"/")]
        self.http.send_headers(stream_id, line + list(fields))
        self.http.send_data(stream_id, body, True)
        self.transmit()
        return self.answers[stream_id][1]


async def main():
    configuration = QuicConfiguration(is_client=True, alpn_protocols=["h3"], server_name="localhost", cafile=ca_file)
    if "chacha20" in cases:
        configuration.cipher_suites = [CipherSuite.CHACHA20_POLY1305_SHA256]
    if "version-2" in cases:
        configuration.supported_versions = [QuicProtocolVersion.VERSION_2, QuicProtocolVersion.VERSION_1]
    with open(body_file, "rb") as file:
        body = file.read()
    async with connect("127.0.0.1", int(port), configuration=configuration, create_protocol=Client) as client:
        # After this, the settings have arrived and QPACK uses its table.
        await client.ask(b"POST", b"", (b"x-tide", b"high"))
        if "key-update" in cases:
            client.request_key_update()
        if "new-id" in cases:
            client.change_connection_id()
        if "websocket" in cases:
            answer = await client.ask(b"CONNECT", body, (b":protocol", b"websocket"), (b"sec-websocket-version", b"13"))
            return print(json.dumps([answer.hex()]))
        answers = await asyncio.gather(*(client.ask(b"POST", body, (b"x-tide", b"high")) for _ in range(int(count))))
        print(json.dumps([hashlib.sha256(answer).hexdigest() for answer in answers]))


asyncio.run(main())
