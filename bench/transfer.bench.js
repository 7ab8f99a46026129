import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { certificateArgument } from './support/certificate.js';
import { SECONDS } from './support/compare.js';
import { withFolder } from './support/folder.js';
import { h2load } from './support/h2load.js';
import { comparePeers, LOAD_CORE, startPeer } from './support/processes.js';

const MEBIBYTES = 64;
const SIZE = MEBIBYTES * 2 ** 20;

const transfersOf = (isWarmUp) => (isWarmUp ? 16 : Math.ceil(8 * SECONDS));
const serverArguments = async (protocol) => [protocol, `${SIZE}`, await certificateArgument()];

const PROTOCOLS = [
  { title: 'HTTP/1.1', protocol: 'http', peer: 'node:http', flags: ['--h1'] },
  { title: 'HTTP/1.1 on TLS', protocol: 'https', peer: 'node:https', flags: ['--h1'] },
  { title: 'h2c', protocol: 'h2c', peer: 'node:http2', flags: [] },
  { title: 'h2', protocol: 'h2', peer: 'node:http2', flags: [] },
];

async function serve({ protocol, peer, flags }, upload) {
  async function measure({ url }, isWarmUp) {
    const { rate, contentLength } = await h2load(url, [
      ...flags,
      `-n${transfersOf(isWarmUp)}`,
      ...(upload ? ['-d', upload] : []),
    ]);
    if (contentLength !== (upload ? 0 : SIZE)) throw new Error(`${url} sent ${contentLength} bytes`);
    return rate * MEBIBYTES;
  }
  return comparePeers({
    file: 'peers/transfer-server.js',
    names: ['pierhead', peer],
    args: await serverArguments(protocol),
    measure,
    peer,
    unit: 'MiB/s',
  });
}

const serveUploads = (row) =>
  withFolder(async (folder) => {
    await writeFile(join(folder, 'upload'), Buffer.alloc(SIZE, 'x'));
    await serve(row, join(folder, 'upload'));
  });

/** Both clients call Node's server. */
async function call({ protocol, peer }, isUpload) {
  const server = await startPeer('peers/transfer-server.js', [peer, ...(await serverArguments(protocol))], LOAD_CORE);
  try {
    await comparePeers({
      file: 'peers/transfer-client.js',
      names: ['pierhead', peer],
      args: [protocol, server.url, `${SIZE}`],
      measure: async (client, isWarmUp) =>
        MEBIBYTES * (await client.ask({ transfers: transfersOf(isWarmUp), isUpload })),
      peer,
      unit: 'MiB/s',
    });
  } finally {
    await server.stop();
  }
}

export default Object.fromEntries(
  PROTOCOLS.flatMap((row) => [
    [`transfer: 64 MiB down from the server, ${row.title}`, () => serve(row)],
    [`transfer: 64 MiB up to the server, ${row.title}`, () => serveUploads(row)],
    [`transfer: 64 MiB down to the client, ${row.title}`, () => call(row, false)],
    [`transfer: 64 MiB up from the client, ${row.title}`, () => call(row, true)],
  ]),
);
