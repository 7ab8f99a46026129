import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { connect } from 'node:net';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { code, H2, HTTP1, hello, makeClient, TCP_PEERS, times } from '../client/peers.js';
import { freePort, scratchFolder, startProcess } from '../support/processes.js';

const echo = (request, response) => request.pipe(response);

/** Neither program says when it listens. */
async function listening(port) {
  const probe = async () => {
    const socket = connect(port, '127.0.0.1');
    await once(socket, 'connect');
    socket.destroy();
  };
  await vi.waitFor(probe, { timeout: 30_000 });
  return `127.0.0.1:${port}`;
}

async function tinyproxy(...settings) {
  const [port, file] = [await freePort(), join(await scratchFolder(), 'tinyproxy.conf')];
  await writeFile(file, [`Port ${port}`, 'Listen 127.0.0.1', 'BasicAuth ann secret', ...settings, ''].join('\n'));
  startProcess('tinyproxy', ['-d', '-c', file]);
  return listening(port);
}

async function microsocks(...args) {
  const port = await freePort();
  startProcess('microsocks', ['-i', '127.0.0.1', '-p', `${port}`, ...args]);
  return listening(port);
}

describe.each([
  ['tinyproxy', 'http', () => tinyproxy()],
  ['microsocks', 'socks5', () => microsocks('-u', 'ann', '-P', 'secret')],
])('%s', (_name, scheme, start) => {
  test.each(TCP_PEERS)('carries bodies to $name and back', async (peer) => {
    const address = await start();
    const { request } = await peer.serve(echo, { proxy: `${scheme}://ann:secret@${address}` });
    const body = 'cargo '.repeat(5000);
    for (let round = 0; round < 2; round++) {
      for (const response of await times(4, () => request('/', { method: 'PUT', body }))) {
        expect([response.version, await response.text()]).toEqual([
          expect.stringMatching(peer.version.slice(0, 6)),
          body,
        ]);
        expect(`127.0.0.1:${response.connection.remotePort}`).toBe(address);
      }
    }
  });

  test('asks for credentials, and reports an origin that is down', async () => {
    const address = await start();
    const { request } = await H2.serve(hello, { proxy: `${scheme}://${address}` });
    expect(await code(request())).toBe('ERR_PROXY_AUTHENTICATION');
    const wrong = await H2.serve(hello, { proxy: `${scheme}://ann:wrong@${address}` });
    expect(await code(wrong.request())).toBe('ERR_PROXY_AUTHENTICATION');
    const client = makeClient({ proxy: `${scheme}://ann:secret@${address}` });
    expect(await code(client.request(`https://127.0.0.1:${await freePort()}`))).toBe('ERR_PROXY_FAILED');
  });
});

test('plain HTTP passes a tinyproxy that allows CONNECT to port 443 alone', async () => {
  const proxy = `http://ann:secret@${await tinyproxy('ConnectPort 443')}`;
  const { text } = await HTTP1.serve((request, response) => response.end(request.headers.via), { proxy });
  expect(await text()).toContain('tinyproxy');
  await expect((await H2.serve(hello, { proxy })).request()).rejects.toThrow('with 403');
});

test('microsocks resolves a name for socks5h', async () => {
  const proxy = `socks5h://${await microsocks()}`;
  const { client, port } = await HTTP1.serve(hello, { proxy, resolver: () => [] });
  expect(await (await client.request(`http://localhost:${port}`)).text()).toBe('hello');
});
