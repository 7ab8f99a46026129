import { certificateArgument } from './support/certificate.js';
import { SECONDS } from './support/compare.js';
import { comparePeers, LOAD_CORE, startPeer } from './support/processes.js';
import { wrk } from './support/wrk.js';

/** Well within what each stack can serve, so that this is latency and not a queue. */
const RATE = 5_000;

export default {
  'TLS: HTTP/1.1 keep-alive, 64 connections': async () =>
    comparePeers({
      file: 'peers/tls-server.js',
      names: ['pierhead', 'node:https'],
      args: [await certificateArgument()],
      measure: ({ port }, isWarmUp) => wrk(`https://127.0.0.1:${port}/`, { isWarmUp }),
      peer: 'node:https',
      unit: 'requests/s',
    }),

  'latency: p99 at 5,000 requests/s': async () => {
    const load = await startPeer('peers/paced-load.js', [], LOAD_CORE);
    try {
      await comparePeers({
        file: 'peers/hello-server.js',
        names: ['pierhead', 'node:http', 'bare socket'],
        measure: ({ port }, isWarmUp) => load.ask({ port, rate: RATE, seconds: isWarmUp ? 2 : SECONDS }),
        peer: 'node:http',
        unit: 'µs',
        lowerIsBetter: true,
      });
    } finally {
      await load.stop();
    }
  },
};
