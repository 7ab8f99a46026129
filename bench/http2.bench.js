import { HttpClient } from 'pierhead';
import { certificateArgument } from './support/certificate.js';
import { compare, secondsOf } from './support/compare.js';
import { startLongLink } from './support/long-link.js';
import { comparePeers, startPeer, withLoad } from './support/processes.js';
import { OTHER_RUNTIMES } from './support/runtimes.js';

function underLoad(shape, comparison) {
  return withLoad('peers/http2-load.js', async (load) =>
    comparePeers({
      file: 'peers/hello-server.js',
      names: ['pierhead', 'node:http2', 'bare socket, HTTP/2', 'Bun, HTTP/2'],
      others: OTHER_RUNTIMES,
      args: shape.isSecure ? [await certificateArgument()] : [],
      measure: ({ port }, isWarmUp) => load.ask({ ...shape, port, seconds: secondsOf(isWarmUp) }),
      peer: 'node:http2',
      unit: 'requests/s',
      ...comparison,
    }),
  );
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
    await compare({ contenders, peer: 'HTTP/1.1', unit: 'MiB/s' });
  } finally {
    link.close();
    await server.stop();
  }
}

export const targets = {
  'HTTP/2 cleartext: 8 connections of 32 streams': () =>
    underLoad({ connections: 8, streams: 32 }, { required: 6, aim: 12 }),
};

export default {
  'HTTP/2 on TLS: 64 connections of 1 stream': () =>
    underLoad({ connections: 64, streams: 1, isSecure: true }, { required: 1 }),

  'long link: 64 MiB down, 100 ms there and back at 1 Gbit/s': () => overLongLink(undefined),

  'long link: 64 MiB up, 100 ms there and back at 1 Gbit/s': () => overLongLink(CONTENT),
};
