import { extension, PerMessageDeflate, WebSocket } from 'ws';

export async function echoMessages(socket) {
  for await (const message of socket) await socket.send(message);
}

/** An opening request with the key of RFC 6455 section 1.3. */
export function handshakeOf(changes = {}) {
  const fields = {
    Host: 'a',
    Connection: 'Upgrade',
    Upgrade: 'websocket',
    'Sec-WebSocket-Version': 13,
    'Sec-WebSocket-Key': 'dGhlIHNhbXBsZSBub25jZQ==',
    ...changes,
  };
  return ['GET / HTTP/1.1', ...Object.entries(fields).map((field) => field.join(': ')), '', ''].join('\r\n');
}

/** `ws` has no HTTP/2 handshake, so this puts its socket on a `node:http2` stream whose response had `headers`. */
export function wsOnStream(stream, { isServer, headers = {}, autoPong = true }) {
  const peer = new WebSocket(null, undefined, { autoPong, closeTimeout: 30_000 });
  Object.assign(peer, { _isServer: isServer, _protocol: headers['sec-websocket-protocol'] ?? '' });
  if (headers['sec-websocket-extensions']) {
    const deflate = new PerMessageDeflate({ isServer });
    deflate.accept(extension.parse(headers['sec-websocket-extensions'])['permessage-deflate']);
    peer._extensions['permessage-deflate'] = deflate;
  }
  peer.setSocket(stream, Buffer.alloc(0), { allowSynchronousEvents: true });
  return peer;
}
