import { createHash, randomBytes } from 'node:crypto';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { sequence, webSocket } from 'pierhead/handlers';
import { describe, expect, test, vi } from 'vitest';
import { openPage } from '../support/browser.js';
import { certificate, saveCertificate } from '../support/certificates.js';
import { AIOQUIC_PYTHON, HAS_QUIC, NEW_CADDY } from '../support/http3.js';
import { freePort, ROOT, run, scratchFolder, startProcess } from '../support/processes.js';
import { H3, PROTOCOLS } from '../support/protocols.js';
import { startServer } from '../support/servers.js';
import { losingATenth, udpRelay } from '../support/udp-relay.js';

const CHACHA20 = 'TLS_CHACHA20_POLY1305_SHA256';
const LIMIT = { timeout: 100_000, maxBuffer: 2 ** 28 };
const digestOf = (bytes) => createHash('sha256').update(bytes).digest('hex');
const isRetry = (bytes) => (bytes[0] & 0xb0) === 0xb0 && bytes.readUInt32BE(1) === 1;
const isVersionNegotiation = (bytes) => bytes[0] >= 0x80 && bytes.readUInt32BE(1) === 0;

/**
 * A server that echoes, behind a relay. `requests` has what it saw of each POST, and `sent` the starts of its datagrams.
 * @param onUpload Runs in the middle of the first large request.
 */
async function startEcho({ edit = (bytes) => bytes, onUpload, ...options } = {}) {
  const [requests, sent] = [[], []];
  let pending = onUpload;
  async function echo(request, response) {
    const { version, connection, http3Stream } = request;
    if (request.method !== 'POST') return response.headers.put('content-type', 'text/html') && response.end('<p>Pier');
    const chunks = [];
    let length = 0;
    for await (const bytes of request.body) {
      chunks.push(bytes);
      length += bytes.length;
      // Past the first flight, since a client must keep its address until it knows that the handshake is over.
      if (length > 200_000) pending = void pending?.(http3Stream.session.connection, relay);
    }
    requests.push({ version, connection, port: http3Stream?.session.connection.remoteAddress.port });
    response.end(Buffer.concat(chunks));
  }
  const greet = webSocket({}, async (socket) => {
    for await (const message of socket) socket.send(`${message} too`);
  });
  const server = await startServer({
    tls: certificate,
    protocols: H3.protocols,
    handler: sequence(greet, echo),
    ...options,
  });
  const watch = (bytes, sender) => {
    if (sender === 'server') sent.push(bytes.subarray(0, 5));
    return edit(bytes, sender);
  };
  const relay = await udpRelay(server.port, { edit: watch });
  return { server, port: relay.port, requests, sent };
}

async function saved(body) {
  const path = join(await scratchFolder(), 'body');
  await writeFile(path, body);
  return path;
}

async function ngtcp2(port, body, count, ...flags) {
  const folder = await scratchFolder();
  const names = Array.from({ length: count }, (_, index) => `${index}`);
  const common = [
    '--no-quic-dump',
    '--no-http-dump',
    '--exit-on-all-streams-close',
    '-m',
    'POST',
    `--download=${folder}`,
  ];
  const urls = names.map((name) => `https://localhost/${name}`);
  const quiet = flags.length > 0 ? [] : ['--quiet'];
  const { stderr } = await run(
    'gtlsclient',
    [...common, ...quiet, ...flags, '-d', await saved(body), '127.0.0.1', `${port}`, ...urls],
    LIMIT,
  );
  const digests = await Promise.all(names.map(async (name) => digestOf(await readFile(join(folder, name)))));
  return Object.defineProperty(digests, 'log', { value: stderr });
}

async function aioquic(port, body, count, ...cases) {
  const args = [
    join(ROOT, 'test/interop/aioquic-client.py'),
    `${port}`,
    await saveCertificate(),
    await saved(body),
    `${count}`,
  ];
  return JSON.parse((await run(AIOQUIC_PYTHON, [...args, ...cases], LIMIT)).stdout);
}

/** As a reverse proxy, whose upstream speaks HTTP/3. */
async function caddy(port, body, count) {
  const [folder, front] = [await scratchFolder(), await freePort()];
  const transport = `transport http {\nversions 3\ntls_server_name localhost\n}`;
  const site = `http://127.0.0.1:${front} {\nbind 127.0.0.1\nreverse_proxy https://127.0.0.1:${port} {\n${transport}\n}\n}`;
  await writeFile(join(folder, 'Caddyfile'), `{\nadmin off\nauto_https off\n}\n${site}`);
  const env = { PATH: process.env.PATH, HOME: folder, SSL_CERT_FILE: await saveCertificate() };
  const program = startProcess(NEW_CADDY, ['run'], { cwd: folder, env });
  await program.waitFor(/serving initial configuration/);
  const { request } = PROTOCOLS[0].peerOf({ port: front });
  const responses = await Promise.all(Array.from({ length: count }, () => request('/', { body })));
  expect(responses[0].status, program.output).toBe(200);
  return responses.map(({ bytes }) => digestOf(bytes));
}

async function chromium(port, body, count) {
  const page = await openPage(`--origin-to-force-quic-on=localhost:${port}`);
  await page.goto(`https://localhost:${port}/`);
  async function upload(base64, length) {
    const bytes = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
    const once = async () =>
      crypto.subtle.digest('SHA-256', await (await fetch('/', { method: 'POST', body: bytes })).arrayBuffer());
    return (await Promise.all(Array.from({ length }, once))).map((digest) => [...new Uint8Array(digest)]);
  }
  return (await page.evaluate(upload, body.toString('base64'), count)).map((digest) =>
    Buffer.from(digest).toString('hex'),
  );
}

/** Has `client` upload and get back `count` bodies, all on one connection. */
async function expectEchoes(client, echo, size, count, ...flags) {
  const body = randomBytes(size);
  const digests = await client(echo.port, body, count, ...flags);
  expect(digests).toEqual(Array(count).fill(digestOf(body)));
  expect([...new Set(echo.requests.map(({ version, connection }) => `${version} ${connection.id}`))]).toEqual([
    expect.stringMatching(/^HTTP\/3.0/),
  ]);
  return digests;
}

describe.runIf(HAS_QUIC)('the server', { timeout: 120_000 }, () => {
  describe.each(Object.entries({ ngtcp2, aioquic, caddy, chromium }))('serves %s', (_, client) => {
    test('a transfer of 5 MB each way', async () => {
      await expectEchoes(client, await startEcho(), 5_000_000, 1);
    });

    test('more streams than it allows at once', async () => {
      await expectEchoes(client, await startEcho(), 2000, 300);
    });

    test('with a tenth of the packets lost', async () => {
      await expectEchoes(client, await startEcho({ edit: losingATenth() }), 50_000, 10);
    });

    test('after a Retry', async () => {
      const echo = await startEcho({ http3: { retryThreshold: 0 } });
      await expectEchoes(client, echo, 1000, 1);
      expect(isRetry(echo.sent[0])).toBe(true);
    });

    test('through a key update of its own', async () => {
      const onUpload = vi.fn((connection) => connection.updateKeys());
      await expectEchoes(client, await startEcho({ onUpload }), 3_000_000, 1);
      expect(onUpload).toHaveBeenCalledOnce();
    });

    test('whose port changes in a transfer', async () => {
      const echo = await startEcho({ onUpload: (_connection, relay) => relay.rebind() });
      await expectEchoes(client, echo, 3_000_000, 1);
      const { port, connection } = echo.requests.at(-1);
      expect(port).not.toBe(connection.remotePort);
    });

    test('with ChaCha20', async () => {
      const echo = await startEcho({ tls: { ...certificate, ciphers: CHACHA20 } });
      await expectEchoes(client, echo, 100_000, 1);
      expect(echo.requests[0].connection.tls.cipher).toBe(CHACHA20);
    });
  });

  test.each([
    ['ngtcp2', ngtcp2, ['--version=0x1a2a3a4a', '--preferred-versions=v1']],
    ['aioquic', aioquic, ['version-2']],
  ])('tells %s which version it speaks', async (_, client, flags) => {
    const echo = await startEcho();
    await expectEchoes(client, echo, 1000, 1, ...flags);
    expect(isVersionNegotiation(echo.sent[0])).toBe(true);
  });

  test.each([
    [['--key-update=100ms'], /Initiate key update/],
    [['--change-local-addr=100ms'], /Path validation against path .* succeeded/],
    [['--change-local-addr=100ms', '--nat-rebinding'], /PATH_CHALLENGE/],
  ])('follows ngtcp2 with %j', async (flags, sign) => {
    const echo = await startEcho();
    expect((await expectEchoes(ngtcp2, echo, 50_000, 2, '--delay-stream=500ms', ...flags)).log).toMatch(sign);
  });

  test.each(['key-update', 'new-id', 'chacha20'])('follows aioquic with %s', async (name) => {
    await expectEchoes(aioquic, await startEcho(), 50_000, 2, name);
  });

  test('opens a WebSocket for aioquic', async () => {
    const maskedWithZeros = (first, payload) => Buffer.from([first, 0x80 | payload.length, 0, 0, 0, 0, ...payload]);
    const frames = Buffer.concat([maskedWithZeros(0x81, Buffer.from('ahoy')), maskedWithZeros(0x88, [3, 232])]);
    const [answer] = await aioquic((await startEcho()).port, frames, 1, 'websocket');
    expect(answer).toMatch(/880203e8$/);
  });

  test('is found by Chromium through Alt-Svc, and stops while that has a connection', async () => {
    const { server } = await startEcho();
    // Chromium wants a public authority for QUIC, except on a host that this flag names with any port.
    const page = await openPage('--origin-to-force-quic-on=localhost:1');
    await page.goto(`https://localhost:${server.port}/`);
    const protocolOfNext = async () => {
      await page.reload();
      return page.evaluate('performance.getEntriesByType("navigation")[0].nextHopProtocol');
    };
    await expect.poll(protocolOfNext, { timeout: 30_000 }).toBe('h3');
    await server.stop();
    expect(server.connectors[0].connectionCount).toBe(0);
  });
});
