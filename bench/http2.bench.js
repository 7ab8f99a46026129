import { HttpClient } from 'pierhead';
import { compare, SECONDS } from './support/compare.js';
import { h2load } from './support/h2load.js';
import { startLongLink } from './support/long-link.js';
import { comparePeers, startPeer } from './support/processes.js';
import { BROWSER_HEADERS } from './support/wrk.js';

const HEADERS = BROWSER_HEADERS.filter((header) => !header.startsWith('Connection')).flatMap((each) => ['-H', each]);

async function measure({ port }, isWarmUp) {
  const load = ['-c8', '-m32', `-D${isWarmUp ? 1 : SECONDS}`, ...HEADERS];
  return (await h2load(`http://127.0.0.1:${port}/`, load)).rate;
}

const MEBIBYTES = 64;
const CONTENT = Buffer.alloc(MEBIBYTES * 2 ** 20);

/** On a new connection, so that its windows start from their defaults. */
async function crossLink({ url }, protocol, body) {
  const client = new HttpClient({ protocols: [protocol] });
  try {
    await (await client.request(url, { method: 'POST', body: '' })).bytes();
    const start = performance.now();
    const response = await client.request(url, { method: body ? 'POST' : 'GET', body });
    let length = 0;
    for await (const bytes of response.body) length += bytes.length;
    if (response.status !== 200 || length !== (body ? 0 : CONTENT.length)) throw new Error('The transfer failed');
    return (1000 * MEBIBYTES) / (performance.now() - start);
  } finally {
    await client.close();
  }
}

async function overLongLink(body) {
  const server = await startPeer('peers/transfer-server.js', ['pierhead', 'h2c', `${CONTENT.length}`]);
  const link = await startLongLink(Number(new URL(server.url).port));
  try {
    const contenders = { h2c: () => crossLink(link, 'h2c', body), 'HTTP/1.1': () => crossLink(link, 'http/1.1', body) };
    await compare({ contenders, peer: 'HTTP/1.1', unit: 'MiB/s', required: 0.7 });
  } finally {
    link.close();
    await server.stop();
  }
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

  'long link: 64 MiB down, 100 ms there and back at 1 Gbit/s': () => overLongLink(undefined),

  'long link: 64 MiB up, 100 ms there and back at 1 Gbit/s': () => overLongLink(CONTENT),
};
