import { secondsOf } from './support/compare.js';
import { comparePeers, withLoad } from './support/processes.js';
import { OTHER_RUNTIMES } from './support/runtimes.js';

/** `message` has the `size`, the `kind` (see peers/echo-load.js), and whether to `compress`. */
function echo(message, comparison) {
  return withLoad('peers/echo-load.js', (load) =>
    comparePeers({
      file: 'peers/echo-server.js',
      names: ['pierhead', 'ws'],
      others: OTHER_RUNTIMES,
      args: ['echo'],
      measure: ({ port }, isWarmUp) => load.ask({ ...message, port, seconds: secondsOf(isWarmUp) }),
      peer: 'ws',
      unit: 'messages/s',
      required: 1,
      ...comparison,
    }),
  );
}

/** Both clients call Pierhead's server. */
function asClient(message) {
  const compareClients = ({ port }) =>
    comparePeers({
      file: 'peers/echo-client.js',
      names: ['pierhead', 'ws'],
      args: [`ws://127.0.0.1:${port}`, JSON.stringify(message)],
      measure: (client, isWarmUp) => client.ask({ seconds: secondsOf(isWarmUp) }),
      peer: 'ws',
      unit: 'messages/s',
      required: 1,
    });
  return withLoad('peers/echo-server.js', compareClients, ['pierhead']);
}

export const targets = {
  'WebSocket echo: 64 KiB of text': () => echo({ size: 65_536, kind: 'ASCII' }, { required: 1.1, aim: 2 }),

  'WebSocket echo: 4 KiB with deflate': () =>
    echo({ size: 4096, kind: 'ASCII', compress: true }, { required: 1.1, aim: 2 }),
};

export default {
  'WebSocket echo: 100 bytes of text': () =>
    echo({ size: 100, kind: 'ASCII' }, { names: ['pierhead', 'ws', 'bare socket', 'Bun'] }),

  // ws leaves text as bytes, and this echo does not decode them. Pierhead makes a string and encodes it again.
  'WebSocket echo: 64 KiB of accented text': () => echo({ size: 65_536, kind: 'accented' }, { required: undefined }),

  'WebSocket echo: 64 KiB of binary': () => echo({ size: 65_536, kind: 'binary' }),

  'WebSocket echo: 1 MiB of binary': () => echo({ size: 2 ** 20, kind: 'binary', connections: 4 }),

  'WebSocket echo: 256 KiB with deflate': () =>
    echo({ size: 2 ** 18, kind: 'ASCII', compress: true, connections: 4 }, { required: undefined }),

  'WebSocket client: 100 bytes of text': () => asClient({ size: 100, kind: 'ASCII' }),

  'WebSocket client: 64 KiB of text': () => asClient({ size: 65_536, kind: 'ASCII' }),

  'WebSocket client: 64 KiB of binary': () => asClient({ size: 65_536, kind: 'binary' }),

  'WebSocket client: 4 KiB with deflate': () => asClient({ size: 4096, kind: 'ASCII', compress: true }),
};
