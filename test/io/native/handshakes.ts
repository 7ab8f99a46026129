import { clientHandshake } from '../../../src/io/native/client-tls.js';

function sideOf(start, parameters) {
  const side = { output: [], keys: [], receiveLevel: 0 };
  side.handshake = start(Buffer.from(parameters), {
    send: (level, bytes) => side.output.push({ level, bytes: Buffer.from(bytes) }),
    onKeys(level, direction, keys) {
      side.keys.push({ level, direction, ...keys });
      if (direction === 'receive') side.receiveLevel = level;
    },
    onTransportParameters: (bytes) => Object.assign(side, { parameters: Buffer.from(bytes).toString() }),
    onComplete: (result) => Object.assign(side, { result }),
    onFailure: (alert, error) => Object.assign(side, { alert, error }),
  });
  return side;
}

/**
 * Runs a handshake in memory, as far as it goes, and closes both sides.
 * @param edit Gets each flight and its sender, and returns the pieces to deliver.
 * @param inspect Gets both sides before they are closed.
 */
export function shakeHands(startServer, clientOptions, { edit = (bytes) => [bytes], inspect = () => {} } = {}) {
  const options = { alpnProtocol: 'h3', host: 'localhost', servername: clientOptions.host ?? 'localhost' };
  const sides = {
    client: sideOf(clientHandshake({ ...options, ...clientOptions }), 'of the client'),
    server: sideOf(startServer, 'of the server'),
  };
  const { client, server } = sides;
  const deliver = (sender, receiver) => {
    for (const { level, bytes } of sides[sender].output.splice(0)) {
      for (const piece of edit(bytes, sender)) {
        if (level !== receiver.receiveLevel && !receiver.error) throw new Error(`No keys for level ${level}`);
        receiver.handshake.receive(level, piece);
      }
    }
  };
  while (client.output.length > 0) {
    deliver('client', server);
    deliver('server', client);
  }
  inspect(sides);
  for (const { handshake, keys } of [client, server]) {
    handshake.close();
    for (const { packet, header } of keys) for (const key of [packet, header]) key.close();
  }
  return sides;
}
