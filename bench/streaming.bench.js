import { once } from 'node:events';
import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { compare } from './support/compare.js';
import { startPeer } from './support/processes.js';
import { trickle } from './support/trickle.js';

const MIB = 2 ** 20;

async function transferBothWays(port, size) {
  const download = request({ host: '127.0.0.1', port, path: `/?${size}`, agent: false }).end();
  const received = await trickle((await once(download, 'response'))[0]);
  const upload = request({ host: '127.0.0.1', port, method: 'PUT', agent: false });
  const pieces = Array(size / MIB).fill(Buffer.alloc(MIB));
  const [[answer]] = await Promise.all([once(upload, 'response'), pipeline(pieces, upload)]);
  if (received !== size || Number(await text(answer)) !== size) throw new Error('Bytes were lost');
}

async function peakMemory(name, size) {
  const server = await startPeer('peers/stream-server.js', [name]);
  try {
    await transferBothWays(server.port, size);
    return await server.ask('peak');
  } finally {
    await server.stop();
  }
}

export default {
  'memory: peak resident, streaming 1 GiB each way to a slow reader': () =>
    compare({
      contenders: {
        pierhead: () => peakMemory('pierhead', 1024 * MIB),
        'pierhead, 256 MiB': () => peakMemory('pierhead', 256 * MIB),
        'node:http': () => peakMemory('node:http', 1024 * MIB),
      },
      peer: 'node:http',
      unit: 'MiB',
      rounds: 1,
    }),
};
