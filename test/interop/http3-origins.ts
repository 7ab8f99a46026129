// HTTP/3 servers, started on loopback until the test ends. Each serves `FILES`, and `medium.bin`.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { vi } from 'vitest';
import { AIOQUIC_PYTHON, NEW_CADDY } from '../support/http3.js';
import { freePort, ROOT, startProcess } from '../support/processes.js';
import { FILES, SBIN, site } from './origins.js';

export const MEDIUM = FILES['large.bin'].subarray(0, 1_000_000);

/** A QUIC version that is reserved for making a server negotiate (RFC 9000 section 15). */
export const UNKNOWN_VERSION = 0x1a2a3a4a;

async function start(launch) {
  const [cwd, port] = [await site(), await freePort()];
  await writeFile(join(cwd, 'www/medium.bin'), MEDIUM);
  const program = await launch(cwd, port);
  const packet = Buffer.alloc(1200);
  packet.set([0xc0, 0, 0, 0, 0, 8]);
  packet.writeUInt32BE(UNKNOWN_VERSION, 1);
  const socket = createSocket('udp4');
  const probe = () => {
    socket.send(packet, port, '127.0.0.1');
    return once(socket, 'message', { signal: AbortSignal.timeout(100) });
  };
  await vi
    .waitFor(probe, { timeout: 30_000 })
    .catch((cause) => Promise.reject(new Error(`Nothing listens on port ${port}:\n${program.output}`, { cause })))
    .finally(() => socket.close());
  return { port, program };
}

export const startNgtcp2 = (flags = []) =>
  start((cwd, port) =>
    startProcess('gtlsserver', ['--quiet', '--htdocs=www', ...flags, '127.0.0.1', `${port}`, 'key.pem', 'cert.pem'], {
      ...SBIN,
      cwd,
    }),
  );

export const startAioquic = (flags = []) =>
  start((cwd, port) =>
    startProcess(AIOQUIC_PYTHON, [join(ROOT, 'test/interop/aioquic-server.py'), `${port}`, ...flags], { cwd }),
  );

export const startCaddy = (program = NEW_CADDY, directive = '') =>
  start(async (cwd, port) => {
    const options = '{\nadmin off\nauto_https off\nocsp_stapling off\n}';
    const server = `https://:${port} {\nbind 127.0.0.1\ntls cert.pem key.pem\nroot * www\n${directive}\nfile_server\n}`;
    await writeFile(join(cwd, 'Caddyfile'), `${options}\n${server}\n`);
    return startProcess(program, ['run'], { cwd, env: { PATH: process.env.PATH, HOME: cwd } });
  });
