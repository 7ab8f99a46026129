import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { SECONDS } from './support/compare.js';
import { h2load } from './support/h2load.js';
import { comparePeers } from './support/processes.js';

const MEBIBYTES = 64;
const SIZE = MEBIBYTES * 2 ** 20;
const TRANSFERS_A_SECOND = 6;

const PROTOCOLS = [
  { title: 'HTTP/1.1', protocol: 'http', peer: 'node:http', flags: ['--h1'] },
  { title: 'HTTP/1.1 on TLS', protocol: 'https', peer: 'node:https', flags: ['--h1'] },
  { title: 'h2c', protocol: 'h2c', peer: 'node:http2', flags: [] },
  { title: 'h2', protocol: 'h2', peer: 'node:http2', flags: [] },
];

function transfer({ protocol, peer, flags }, upload) {
  async function measure({ url }, isWarmUp) {
    const count = Math.ceil(TRANSFERS_A_SECOND * (isWarmUp ? 1 : SECONDS));
    const { rate, contentLength } = await h2load(url, [...flags, `-n${count}`, ...(upload ? ['-d', upload] : [])]);
    if (contentLength !== (upload ? 0 : SIZE)) throw new Error(`${url} sent ${contentLength} bytes`);
    return rate * MEBIBYTES;
  }
  return comparePeers({
    file: 'peers/transfer-server.js',
    names: ['pierhead', peer],
    args: [protocol, `${SIZE}`],
    measure,
    peer,
    unit: 'MiB/s',
    required: 0.9,
    aim: 1.2,
  });
}

async function transferUp(row) {
  const folder = await mkdtemp(join(tmpdir(), 'pierhead-'));
  try {
    await writeFile(join(folder, 'upload'), Buffer.alloc(SIZE, 'x'));
    await transfer(row, join(folder, 'upload'));
  } finally {
    await rm(folder, { recursive: true });
  }
}

export default Object.fromEntries(
  PROTOCOLS.flatMap((row) => [
    [`transfer: 64 MiB down from the server, ${row.title}`, () => transfer(row)],
    [`transfer: 64 MiB up to the server, ${row.title}`, () => transferUp(row)],
  ]),
);
