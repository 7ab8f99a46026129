import { buffer } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { CIPHER_SUITES } from '../../src/quic/protection/cipher-suites.js';
import { PacketProtection } from '../../src/quic/protection/packet-protection.js';
import { H2C, holding, makeClient, times } from '../client/peers.js';
import { certificate } from '../support/certificates.js';
import { HAS_QUIC } from '../support/http3.js';
import { losingATenth, udpRelay } from '../support/udp-relay.js';
import { MEDIUM, startAioquic, startCaddy, startNgtcp2, UNKNOWN_VERSION } from './http3-origins.js';
import { FILES } from './origins.js';

const isRetry = (bytes) => (bytes[0] & 0xb0) === 0xb0 && bytes.readUInt32BE(1) === 1;
const isVersionNegotiation = (bytes) => bytes[0] >= 0x80 && bytes.readUInt32BE(1) === 0;

/** A client whose datagrams pass a relay. `answers` has all that the server sent. */
async function connectTo({ port }, { edit = (bytes) => bytes, tls, ...options } = {}) {
  const answers = [];
  const secrets = {};
  const keyLog = (line) => {
    const [label, , secret] = line.toString().trim().split(' ');
    secrets[label] = Buffer.from(secret, 'hex');
  };
  const relay = await udpRelay(port, {
    edit(bytes, sender) {
      if (sender === 'server') answers.push(bytes);
      return edit(bytes, sender);
    },
  });
  const client = makeClient({
    protocols: ['h3'],
    connectTimeout: 30_000,
    tls: { ca: certificate.cert, keyLog, ...tls },
    ...options,
  });
  const url = `https://127.0.0.1:${relay.port}`;
  const request = (path, more) => client.request(`${url}/${path}`, more);
  /** Fetches a megabyte, and calls `midway` after its first bytes. */
  async function download(midway = () => {}, more = {}) {
    const response = await request('medium.bin', more);
    const chunks = [];
    for await (const chunk of response.body)
      if (chunks.push(chunk) === 1) midway(response.http3Stream.session.connection);
    expect(Buffer.concat(chunks).equals(MEDIUM)).toBe(true);
    return response;
  }
  /** The key phase of the server's last packet. */
  function keyPhase({ connection }) {
    const { header } = new PacketProtection().keys(
      CIPHER_SUITES[connection.tls.cipher],
      secrets.SERVER_TRAFFIC_SECRET_0,
    );
    // A long header has the length of the client's connection id.
    const [last, idLength] = [answers.at(-1), answers[0][5]];
    return ((last[0] ^ header.mask(last, 1 + idLength + 4)[0]) >> 2) & 1;
  }
  return { relay, answers, request, download, keyPhase };
}

describe.runIf(HAS_QUIC).each([
  ['ngtcp2', startNgtcp2],
  ['aioquic', startAioquic],
  ['Caddy', startCaddy],
])('the client with %s', (name, start) => {
  test('a transfer', async () => {
    const { port } = await start();
    const [path, content] = name === 'aioquic' ? ['medium.bin', MEDIUM] : ['large.bin', FILES['large.bin']];
    const response = await makeClient({ protocols: ['h3'] }).request(`https://127.0.0.1:${port}/${path}`);
    expect([response.version, response.connection.protocol]).toEqual(['HTTP/3.0', 'h3']);
    expect(content.equals(await response.bytes())).toBe(true);
  });

  test('many streams, on one connection', async () => {
    const { request } = await connectTo(await start(), { pool: { maxConnections: 1 } });
    const responses = await times(1000, () => request('hello.txt'));
    expect(new Set(await Promise.all(responses.map((each) => each.text())))).toEqual(new Set([FILES['hello.txt']]));
    expect(new Set(responses.map(({ connection }) => connection)).size).toBe(1);
  });

  test('a tenth of the packets lost', async () => {
    const { download, request } = await connectTo(await start(), { edit: losingATenth() });
    await Promise.all([
      download(),
      times(50, async () => expect(await (await request('hello.txt')).text()).toBe(FILES['hello.txt'])),
    ]);
  });

  test('a key update', async () => {
    const { download, keyPhase } = await connectTo(await start(), { http3: { initialWindowSize: 65_536 } });
    const first = await download();
    // Caddy starts one by itself, after its first hundred packets.
    const before = keyPhase(first);
    await download((quic) => quic.updateKeys());
    // Ours waits for three probe timeouts after that (RFC 9001 section 6.5). Caddy's next is over 100 downloads away.
    let phase = before;
    for (let left = 50; left > 0 && phase === before; left--) phase = keyPhase(await download());
    expect(phase).toBe(1 - before);
  });

  test.each([
    ['a NAT moves it', () => {}],
    ['it migrates', (quic) => quic.migrate()],
  ])('a transfer goes on when %s', async (_, move) => {
    const { download, relay } = await connectTo(await start(), { http3: { initialWindowSize: 65_536 } });
    const before = await download();
    const after = await download((quic) => {
      relay.rebind();
      move(quic);
    });
    expect(after.connection).toBe(before.connection);
  });

  test('ChaCha20', async () => {
    const ciphers = 'TLS_CHACHA20_POLY1305_SHA256';
    const { download } = await connectTo(await start(), { tls: { ciphers } });
    expect((await download()).connection.tls.cipher).toBe(ciphers);
  });

  test('version negotiation that lists version 1 is ignored', async () => {
    let isFirst = true;
    const edit = (bytes) => {
      if (isFirst) bytes.writeUInt32BE(UNKNOWN_VERSION, 1);
      isFirst = false;
      return bytes;
    };
    const { download, answers } = await connectTo(await start(), { edit });
    await download();
    expect(answers.some(isVersionNegotiation)).toBe(true);
  });
});

describe.runIf(HAS_QUIC)('the client', () => {
  test.each([
    ['ngtcp2', () => startNgtcp2(['--validate-addr'])],
    ['aioquic', () => startAioquic(['retry'])],
  ])('follows a Retry of %s', async (_, start) => {
    const { download, answers } = await connectTo(await start());
    await download();
    expect(answers.some(isRetry)).toBe(true);
  });

  test("follows a Retry of Debian's Caddy, which sends one only while it has over a thousand requests", async () => {
    const held = holding();
    const upstream = await H2C.serve(held.handler);
    const server = await startCaddy('caddy', `reverse_proxy /held h2c://127.0.0.1:${upstream.port}`);
    await server.program.waitFor(/serving initial configuration/);
    const crowd = makeClient();
    const requests = times(1010, () => crowd.request(`https://127.0.0.1:${server.port}/held`));
    await held.until(1010);
    const { download, answers } = await connectTo(server);
    await download();
    expect(answers.some(isRetry)).toBe(true);
    held.releaseAll();
    await requests;
  });

  test('follows a key update that aioquic starts', async () => {
    const { download, keyPhase } = await connectTo(await startAioquic());
    expect(keyPhase(await download())).toBe(0);
    expect(keyPhase(await download(undefined, { headers: { 'x-update-keys': '1' } }))).toBe(1);
  });

  test('says that aioquic with version 2 alone has none in common', async () => {
    const { request } = await connectTo(await startAioquic(['v2']));
    await expect(request('hello.txt')).rejects.toMatchObject({
      code: 'ERR_NO_PROTOCOL',
      message: expect.stringContaining('QUIC version 1'),
    });
  });

  test('uploads to aioquic with loss, and opens a tunnel by extended CONNECT', async () => {
    const { request } = await connectTo(await startAioquic(), { edit: losingATenth() });
    expect(MEDIUM.equals(await (await request('', { method: 'POST', body: MEDIUM })).bytes())).toBe(true);
    const { tunnel } = await request('', { upgrade: 'websocket' });
    expect(`${await buffer(tunnel.end('ahoy'))}`).toBe('ahoy');
  });

  test('reads the trailers of ngtcp2, and its answer ahead of an upload', async () => {
    const { request } = await connectTo(await startNgtcp2(['--send-trailers', '--early-response']));
    const response = await request('hello.txt', { method: 'POST', body: FILES['large.bin'] });
    expect(await response.text()).toBe(FILES['hello.txt']);
    expect(response.trailers.get('x-ngtcp2-stream-id')).toBe('0');
  });

  test("finds HTTP/3 by Caddy's Alt-Svc", async () => {
    const { port, program } = await startCaddy();
    await program.waitFor(/serving initial configuration/);
    const client = makeClient({ protocols: ['h3', 'h2', 'http/1.1'] });
    const version = async () => {
      const response = await client.request(`https://127.0.0.1:${port}/hello.txt`);
      await response.text();
      return response.version;
    };
    expect([await version(), await version()]).toEqual(['HTTP/2.0', 'HTTP/3.0']);
  });
});
