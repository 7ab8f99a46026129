import { secondsOf } from './support/compare.js';
import { comparePeers, withLoad } from './support/processes.js';
import { OTHER_RUNTIMES } from './support/runtimes.js';

export default {
  'WebSocket echo: 100 bytes, 64 connections': () =>
    withLoad('peers/echo-load.js', (load) =>
      comparePeers({
        file: 'peers/echo-server.js',
        names: ['pierhead', 'ws', 'bare socket', 'Bun'],
        others: OTHER_RUNTIMES,
        args: ['echo'],
        measure: ({ port }, isWarmUp) => load.ask({ port, seconds: secondsOf(isWarmUp) }),
        peer: 'ws',
        unit: 'messages/s',
        required: 1.1,
        aim: 1.4,
      }),
    ),
};
