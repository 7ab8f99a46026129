import { SECONDS } from './support/compare.js';
import { h2load } from './support/h2load.js';
import { comparePeers } from './support/processes.js';
import { BROWSER_HEADERS } from './support/wrk.js';

const HEADERS = BROWSER_HEADERS.filter((header) => !header.startsWith('Connection')).flatMap((each) => ['-H', each]);

async function measure({ port }, isWarmUp) {
  const load = ['-c8', '-m32', `-D${isWarmUp ? 1 : SECONDS}`, ...HEADERS];
  return (await h2load(`http://127.0.0.1:${port}/`, load)).rate;
}

export default {
  'HTTP/2 server: cleartext, 8 connections of 32 streams, browser-like headers': () =>
    comparePeers({
      file: 'peers/hello-server.js',
      names: ['pierhead', 'node:http2'],
      measure,
      peer: 'node:http2',
      unit: 'requests/s',
      required: 3,
      aim: 6,
    }),
};
