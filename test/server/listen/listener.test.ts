import { once } from 'node:events';
import { readFile, writeFile } from 'node:fs/promises';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { Server } from 'pierhead';
import { describe, expect, onTestFinished, test } from 'vitest';
import { certificate } from '../../support/certificates.js';
import { listenToConnections } from '../../support/channels.js';
import { RUN_SOURCE, scratchFolder, startProcess } from '../../support/processes.js';
import { connectRaw } from '../../support/raw-client.js';
import { startServer } from '../../support/servers.js';

const GET = 'GET / HTTP/1.0\r\n\r\n';
const isLinux = process.platform === 'linux';
const handler = (_request, response) => response.end('ok');
const get = (address) => text(connect(address).end(GET));

describe.runIf(isLinux)('TCP keep-alive', () => {
  /** Seconds until the system probes the client, or `undefined` if it never will. */
  async function timeToProbe(options) {
    const server = await startServer({ handler, ...options });
    const opened = listenToConnections(server, 'open');
    const { socket } = await connectRaw(server.port);
    await opened.at(0);
    const hex = (port) => `0100007F:${port.toString(16).toUpperCase().padStart(4, '0')}`;
    const lines = (await readFile('/proc/net/tcp', 'latin1')).split('\n');
    const line = lines.find((each) => each.includes(`${hex(server.port)} ${hex(socket.localPort)}`));
    const [timer, ticks] = line.trim().split(/\s+/)[5].split(':');
    return timer === '02' ? Number.parseInt(ticks, 16) / 100 : undefined;
  }

  test.each([
    [undefined, 60],
    [300_000, 300],
    [2 ** 31 - 1, 32_767],
  ])('tcpKeepAlive %s probes after %i s', async (tcpKeepAlive, seconds) => {
    expect(await timeToProbe({ tcpKeepAlive })).toBeCloseTo(seconds, -1.5);
  });

  test('less than a second counts as one', async () => {
    expect(await timeToProbe({ tcpKeepAlive: 1 })).toBeLessThanOrEqual(1);
  });

  test('0 turns it off, and a negative time is refused', async () => {
    expect(await timeToProbe({ tcpKeepAlive: 0 })).toBeUndefined();
    expect(() => new Server({ handler, tcpKeepAlive: -1 })).toThrow('tcpKeepAlive');
  });
});

describe('socketPath', () => {
  test.runIf(isLinux)('may have 107 bytes, and no more', async () => {
    const socketPath = `${await scratchFolder()}/`.padEnd(107, 's');
    await startServer({ handler, socketPath });
    expect(await get({ path: socketPath })).toMatch(/ok$/);
    expect(() => new Server({ handler, socketPath: `${socketPath.slice(0, -1)}é` })).toThrow(
      'too long: it has 108 bytes',
    );
  });

  test('in a missing folder names the folder', async () => {
    const folder = join(await scratchFolder(), 'missing');
    await expect(startServer({ handler, socketPath: join(folder, 's') })).rejects.toThrow(`${folder} does not exist`);
  });

  test('left by a dead process is replaced', async () => {
    const path = join(await scratchFolder(), 's');
    const program = "net.createServer().listen(process.argv[1], () => process.kill(process.pid, 'SIGKILL'))";
    expect(await once(startProcess(process.execPath, ['-e', program, path]).child, 'exit')).toEqual([null, 'SIGKILL']);
    await startServer({ handler, socketPath: path });
    expect(await get({ path })).toMatch(/ok$/);
  });

  test('of a living server is left alone', async () => {
    const path = join(await scratchFolder(), 's');
    await startServer({ handler, socketPath: path });
    await expect(startServer({ handler: () => false, socketPath: path })).rejects.toThrow('it is in use');
    expect(await get({ path })).toMatch(/ok$/);
  });

  test('of an ordinary file is left alone', async () => {
    const path = join(await scratchFolder(), 'notes');
    await writeFile(path, 'kept');
    await expect(startServer({ handler, socketPath: path })).rejects.toThrow('is not a socket');
    expect(await readFile(path, 'utf8')).toBe('kept');
  });
});

describe('a passing fault does not last', () => {
  test('a port that was in use', async () => {
    const other = await startServer(handler);
    const server = new Server({ handler, connectors: [{ tls: certificate }, { port: other.port }] });
    onTestFinished(() => server.stop());
    await expect(server.start()).rejects.toThrow('it is in use');
    await other.stop();
    await server.start();
    expect(await get({ host: '127.0.0.1', port: other.port })).toMatch(/ok$/);
  });

  test.runIf(isLinux)('descriptors that ran out while clients connected', async () => {
    const command = [process.execPath, ...RUN_SOURCE, 'test/server/listen/fixtures/exhausted.js'];
    const { child, waitFor } = startProcess('sh', ['-c', 'ulimit -n 256 && exec "$@"', 'sh', ...command]);
    const port = Number((await waitFor(/exhausted on (\d+)\n/))[1]);
    const answerTo = async (client) => client.send(GET).then(() => client.ended);
    await expect.poll(() => connectRaw(port).then(answerTo), { timeout: 20_000 }).toBe('');
    child.stdin.write('release\n');
    await waitFor(/released/);
    expect(await get({ host: '127.0.0.1', port })).toMatch(/ok$/);
    child.stdin.write('stop\n');
    await waitFor(/stopped/);
  });
});
