import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, stat, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { HttpClient } from 'pierhead';
import { certificateArgument } from './support/certificate.js';
import { compare, secondsOf } from './support/compare.js';
import { withFolder } from './support/folder.js';
import { startLossyLink } from './support/lossy-link.js';
import { freePort, whenListening } from './support/ports.js';
import { comparePeers, LOAD_CORE, runOn, startPeer, startProgram, withLoad } from './support/processes.js';

const MIB = 2 ** 20;
const LOSSY = { roundTripTime: 50, loss: 0.02 };
/** `.ci/run` installs it. Debian's is much older. */
const NEW_CADDY = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'pierhead/http3-peers/bin/caddy');

/** Runs `action` with a folder that has a certificate, and a file named `large` of `size` bytes. */
function withSite(size, action) {
  if (Number.parseInt(process.versions.node, 10) < 26) return console.log('  HTTP/3 needs Node 26');
  return withFolder(async (folder) => {
    const { key, cert } = JSON.parse(await certificateArgument());
    const files = { 'key.pem': key, 'cert.pem': cert, large: randomBytes(size) };
    for (const [name, content] of Object.entries(files)) await writeFile(join(folder, name), content);
    await mkdir(join(folder, 'downloads'));
    return action(folder);
  });
}

async function startCaddy([folder]) {
  const port = await freePort();
  const configuration = `{
    admin off
    auto_https off
    persist_config off
    default_sni localhost
    storage file_system ${folder}/caddy
  }
  :${port} {
    bind 127.0.0.1
    tls ${folder}/cert.pem ${folder}/key.pem
    respond /items/* "Hello, world"
    root * ${folder}
    file_server
  }`;
  await writeFile(join(folder, 'Caddyfile'), configuration);
  const program = startProgram(existsSync(NEW_CADDY) ? NEW_CADDY : 'caddy', [
    'run',
    '--config',
    join(folder, 'Caddyfile'),
  ]);
  await whenListening(port);
  return { ...program, port };
}

/** Its client tries again if the port is not open yet, in a run that is not measured. */
async function startNgtcp2(folder) {
  const port = await freePort();
  const args = ['-q', '-d', folder, '127.0.0.1', `${port}`, join(folder, 'key.pem'), join(folder, 'cert.pem')];
  return { ...startProgram(existsSync('/usr/sbin/gtlsserver') ? '/usr/sbin/gtlsserver' : 'gtlsserver', args), port };
}

/** Fetches the large file with ngtcp2's client, and resolves to its size. */
async function downloadByNgtcp2(port, folder) {
  const target = join(folder, 'downloads/large');
  await writeFile(target, '');
  const options = ['-q', '--exit-on-all-streams-close', '--download', join(folder, 'downloads')];
  await runOn(LOAD_CORE, 'gtlsclient', [...options, '127.0.0.1', `${port}`, 'https://localhost/large']);
  return (await stat(target)).size;
}

async function downloadByPierhead(port) {
  const client = new HttpClient({ protocols: ['h3'], tls: { rejectUnauthorized: false } });
  try {
    return (await (await client.request(`https://127.0.0.1:${port}/large`)).bytes()).length;
  } finally {
    await client.close();
  }
}

/** Resolves to mebibytes a second. */
async function timeDownload(download, size) {
  const start = performance.now();
  if ((await download()) !== size) throw new Error('The download failed');
  return (1000 * size) / MIB / (performance.now() - start);
}

const againstCaddy = (folder, comparison) =>
  comparePeers({
    file: 'peers/http3-server.js',
    names: ['pierhead', 'Caddy'],
    others: { Caddy: startCaddy },
    args: [folder],
    peer: 'Caddy',
    ...comparison,
  });

const smallResponses = (shape) =>
  withSite(0, (folder) =>
    withLoad('peers/http3-load.js', (load) =>
      againstCaddy(folder, {
        measure: ({ port }, isWarmUp) => load.ask({ ...shape, port, seconds: secondsOf(isWarmUp) }),
        unit: 'requests/s',
        required: 1,
        aim: 2,
      }),
    ),
  );

/** The processor time is for one mebibyte. */
function bulk(size) {
  return withSite(size, (folder) =>
    againstCaddy(folder, {
      measure: async ({ port }) => ({
        count: size / MIB,
        rate: await timeDownload(() => downloadByNgtcp2(port, folder), size),
      }),
      unit: 'MiB/s',
      required: 0.5,
      aim: 1.2,
    }),
  );
}

function overLossyLink(size) {
  return withSite(size, async (folder) => {
    const [pierhead, ngtcp2] = [
      await startPeer('peers/http3-server.js', ['pierhead', folder]),
      await startNgtcp2(folder),
    ];
    const goodput = (server, download) => async () => {
      const link = await startLossyLink(server.port, LOSSY);
      return 1024 * (await timeDownload(() => download(link.port, folder), size).finally(link.close));
    };
    try {
      for (const { port } of [pierhead, ngtcp2]) await downloadByNgtcp2(port, folder);
      const contenders = {
        "Pierhead's server": goodput(pierhead, downloadByNgtcp2),
        "Pierhead's client": goodput(ngtcp2, downloadByPierhead),
        ngtcp2: goodput(ngtcp2, downloadByNgtcp2),
      };
      await compare({ contenders, peer: 'ngtcp2', unit: 'KiB/s', required: 0.7 });
    } finally {
      await Promise.all([pierhead.stop(), ngtcp2.stop()]);
    }
  });
}

export const targets = {
  'HTTP/3, small responses: 1 connection of 100 streams': () => smallResponses({ connections: 1, streams: 100 }),
  'HTTP/3, small responses: 32 connections of 1 stream': () => smallResponses({ connections: 32, streams: 1 }),
  'HTTP/3, bulk: a file of 128 MiB': () => bulk(128 * MIB),
  'HTTP/3, goodput: 2% loss and a round trip of 50 ms': () => overLossyLink(2 * MIB),
};
