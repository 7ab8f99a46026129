import { once } from 'node:events';
import http2 from 'node:http2';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { json, text } from 'node:stream/consumers';
import { connect as connectTls } from 'node:tls';
import fc from 'fast-check';
import { Server } from 'pierhead';
import { describe, expect, onTestFinished, test } from 'vitest';
import { parseProxyHeader } from '../../../src/server/transport/tcp/proxy-protocol/parser.js';
import { certificate } from '../../support/certificates.js';
import { listenToConnections } from '../../support/channels.js';
import { scratchFolder } from '../../support/processes.js';
import { connectRaw } from '../../support/raw-client.js';
import { startServer } from '../../support/servers.js';

const hex = (digits) => Buffer.from(digits.replaceAll(' ', ''), 'hex');
const line = (words) => Buffer.from(`PROXY ${words}\r\n`);

function binary(commandAndProtocol, block = '') {
  const head = hex(`0d0a0d0a000d0a515549540a ${commandAndProtocol} 0000`);
  head.writeUInt16BE(hex(block).length, 14);
  return Buffer.concat([head, hex(block)]);
}

const IPV4_BLOCK = 'c0000201 c6336402 d431 01bb';
const IPV6_BLOCK = `20010db8${'00'.repeat(11)}01 ${'00'.repeat(10)}ffffc6336402 d431 01bb`;
const IPV4 = { remoteAddress: '192.0.2.1', remotePort: 54321, localAddress: '198.51.100.2', localPort: 443 };
const IPV6 = { ...IPV4, remoteAddress: '2001:db8::1', localAddress: '::ffff:198.51.100.2' };
const V1 = line('TCP4 192.0.2.1 198.51.100.2 54321 443');
const V2 = binary('21 11', IPV4_BLOCK);
const GET = 'GET / HTTP/1.0\r\n\r\n';

const GOOD = [
  ['1, IPv4', V1, IPV4],
  ['1, IPv6', line('TCP6 2001:db8::1 ::ffff:198.51.100.2 54321 443'), IPV6],
  ['1, unknown', line('UNKNOWN'), undefined],
  ['1, unknown at its longest', line(`UNKNOWN ${'f'.repeat(91)}`), undefined],
  ['2, IPv4', V2, IPV4],
  ['2, IPv6', binary('21 21', IPV6_BLOCK), IPV6],
  ['2, with TLVs', binary('21 11', `${IPV4_BLOCK} 05 0002 6162 04 0000`), IPV4],
  ['2, local', binary('20 00'), undefined],
  ['2, local with addresses', binary('20 11', IPV4_BLOCK), undefined],
  ['2, UDP', binary('21 12', IPV4_BLOCK), undefined],
  ['2, Unix', binary('21 31', '00'.repeat(216)), undefined],
];

const BAD = [
  ['plain HTTP', Buffer.from(GET), 'does not begin with a PROXY header'],
  ['a line that never ends', Buffer.from(`PROXY ${'x'.repeat(101)}`), 'within 107 bytes'],
  ['LF alone', Buffer.from('PROXY UNKNOWN\n'), 'not a PROXY line'],
  ['the wrong family', line('TCP6 192.0.2.1 198.51.100.2 1 2'), 'not a PROXY line'],
  ['an octal address', line('TCP4 192.0.2.01 198.51.100.2 1 2'), 'not a PROXY line'],
  ['a port with a zero before it', line('TCP4 192.0.2.1 198.51.100.2 01 2'), 'not a PROXY line'],
  ['a port out of range', line('TCP4 192.0.2.1 198.51.100.2 1 65536'), 'not a PROXY line'],
  ['a missing port', line('TCP4 192.0.2.1 198.51.100.2 1'), 'not a PROXY line'],
  ['version 3', binary('31 11', IPV4_BLOCK), 'unknown version or command'],
  ['an unknown command', binary('22 11', IPV4_BLOCK), 'unknown version or command'],
  ['an unknown family', binary('21 41', IPV4_BLOCK), 'unknown family or transport'],
  ['an unknown transport', binary('21 13', IPV4_BLOCK), 'unknown family or transport'],
  ['short addresses', binary('21 21', IPV4_BLOCK), 'too short'],
  ['a TLV that is cut off', binary('21 11', `${IPV4_BLOCK} 05 0003 6162`), 'runs past the end'],
  ['half the head of a TLV', binary('21 11', `${IPV4_BLOCK} 05 00`), 'runs past the end'],
  ['a wrong checksum', binary('21 11', `${IPV4_BLOCK} 03 0004 00000000`), 'checksum'],
  ['a length past the limit', hex('0d0a0d0a000d0a515549540a 21 11 ffff'), 'maxHeaderSize (16384 bytes)'],
];

describe('the parser', () => {
  const parse = (bytes) => parseProxyHeader(bytes, 16_384);

  test.each(GOOD)('version %s: waits for the last byte, and takes none after it', (_name, bytes, addresses) => {
    for (let end = 0; end < bytes.length; end++) expect(parse(bytes.subarray(0, end))).toBeUndefined();
    expect(parse(Buffer.concat([bytes, Buffer.from(GET)]))).toMatchObject({ length: bytes.length, addresses });
  });

  test('gives a damaged header one verdict however it is split, and throws only its own error', () => {
    const verdictOf = (bytes) => {
      try {
        return parse(bytes);
      } catch (error) {
        expect(error.code).toBe('ERR_BAD_PROXY_HEADER');
        return 'refused';
      }
    };
    const seeds = fc.constantFrom(...[...GOOD, ...BAD].map(([, bytes]) => bytes));
    const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 3 });
    const property = fc.property(seeds, damage, fc.uint8Array(), fc.nat(), (seed, changes, tail, cut) => {
      const bytes = Buffer.concat([seed, tail]);
      for (const [index, byte] of changes) bytes[index % bytes.length] = byte;
      const whole = verdictOf(bytes);
      const early = verdictOf(bytes.subarray(0, cut % (bytes.length + 1)));
      if (early !== undefined) expect(whole).toEqual(early);
      if (typeof whole === 'object') expect(verdictOf(bytes.subarray(0, whole.length))).toEqual(whole);
    });
    fc.assert(property, { numRuns: 5_000 });
  });
});

function describeConnection(request, response) {
  const { remoteAddress, remotePort, localAddress, localPort, proxy, tls } = request.connection;
  const tlvs = [...proxy.tlvs].map(([type, value]) => [type, Buffer.from(value).toString()]);
  const addresses = { remoteAddress, remotePort, localAddress, localPort };
  response.end(JSON.stringify({ ...addresses, ...proxy, tlvs, scheme: request.scheme, tls: tls?.version }));
}

const serve = (options) => startServer({ proxyProtocol: true, handler: describeConnection, ...options });
const bodyOf = (answer) => JSON.parse(answer.split('\r\n\r\n')[1]);

/** A relay that sends `header` and the client's first bytes in one packet, as a balancer does. */
async function relayTo(port, header) {
  const relay = createServer((client) =>
    client.once('data', (first) => {
      const upstream = connect(port, '127.0.0.1');
      upstream.write(Buffer.concat([header, first]));
      client.on('error', () => {}).pipe(upstream);
      upstream.on('error', () => {}).pipe(client);
    }),
  );
  onTestFinished(() => void relay.close());
  await once(relay.listen(0, '127.0.0.1'), 'listening');
  return relay.address().port;
}

describe('a connector', () => {
  test.each(GOOD)('takes its addresses from version %s', async (name, header, addresses) => {
    const { port } = await serve();
    const client = await connectRaw(port);
    const own = { remoteAddress: '127.0.0.1', remotePort: client.socket.localPort, localPort: port };
    await client.send(header.toString('latin1') + GET);
    const expected = { ...(addresses ?? own), version: Number(name[0]), address: '127.0.0.1', scheme: 'http' };
    expect(bodyOf(await client.ended)).toMatchObject(expected);
  });

  test.each([V1, V2])('reads a header that comes byte by byte', async (header) => {
    const client = await connectRaw((await serve()).port);
    for (const character of header.toString('latin1') + GET) {
      await client.send(character);
      await new Promise(setImmediate);
    }
    expect(bodyOf(await client.ended)).toMatchObject(IPV4);
  });

  test('shows the TLVs, and is secure if the client had TLS with the balancer', async () => {
    const client = await connectRaw((await serve()).port);
    await client.send(binary('21 11', `${IPV4_BLOCK} 05 0002 6162 20 0005 01 00000000`).toString('latin1') + GET);
    const { tlvs, scheme, tls } = bodyOf(await client.ended);
    expect([tlvs[0], scheme, tls]).toEqual([[5, 'ab'], 'https', undefined]);
  });

  test.each([
    ['h2', { tls: certificate }, 'https'],
    ['h2c', {}, 'http'],
  ])('serves %s after it, and keeps the headers of many connections apart', async (_name, options, scheme) => {
    const { port } = await serve(options);
    const calls = [1, 2, 3, 4, 5].map(async (client) => {
      const relay = await relayTo(port, line(`TCP4 192.0.2.${client} 198.51.100.2 54321 443`));
      const session = http2.connect(`${scheme}://127.0.0.1:${relay}`, { ca: certificate.cert });
      const answer = await json(session.request());
      session.close();
      expect(answer).toMatchObject({ remoteAddress: `192.0.2.${client}`, scheme });
    });
    await Promise.all(calls);
  });

  test('begins TLS that comes later than the header', async () => {
    const socket = connect((await serve({ tls: certificate })).port, '127.0.0.1');
    await new Promise((resolve) => socket.write(V2, resolve));
    await new Promise(setImmediate);
    const secure = connectTls({ socket, ca: certificate.cert, servername: 'localhost' });
    secure.write(GET);
    expect(bodyOf(await text(secure))).toMatchObject({ ...IPV4, tls: 'TLSv1.3' });
  });

  test('works on a Unix socket, but not with TLS there', async () => {
    const socketPath = join(await scratchFolder(), 'socket');
    await serve({ socketPath });
    expect(bodyOf(await text(connect(socketPath).end(V1 + GET)))).toMatchObject(IPV4);
    const options = { socketPath, tls: certificate, proxyProtocol: true, handler: describeConnection };
    expect(() => new Server(options)).toThrow('needs a port');
  });

  test.each(BAD)('closes on %s, and says why', async (_name, bytes, reason) => {
    const server = await serve();
    const errors = listenToConnections(server, 'error');
    const client = await connectRaw(server.port);
    await client.send(bytes.toString('latin1'));
    expect(await client.ended).toBe('');
    expect((await errors.at(0)).error.message).toContain(reason);
  });

  test('gives a header headTimeout in all', async () => {
    const server = await serve({ headTimeout: 30 });
    const errors = listenToConnections(server, 'error');
    const client = await connectRaw(server.port);
    await client.send('PROXY TCP4 ');
    expect(await client.ended).toBe('');
    expect((await errors.at(0)).error.message).toContain('headTimeout (30 ms)');
  });

  test('lets go of a socket that ends inside its header', async () => {
    const client = await connectRaw((await serve()).port);
    client.socket.end('PROXY');
    expect(await client.ended).toBe('');
  });

  test('believes no header unless it was told to', async () => {
    const client = await connectRaw((await serve({ proxyProtocol: false })).port);
    await client.send(V1 + GET);
    expect(await client.ended).toMatch(/^HTTP\/1.1 400 /);
  });
});
