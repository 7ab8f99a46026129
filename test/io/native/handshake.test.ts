import { constants, createPrivateKey, randomBytes } from 'node:crypto';
import tls from 'node:tls';
import { beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { clientHandshake } from '../../../src/io/native/client-tls.js';
import { serverHandshakes } from '../../../src/io/native/server-tls.js';
import { issue } from '../../support/authority.js';
import { certificate, makeRsaCertificate } from '../../support/certificates.js';
import { HAS_QUIC } from '../../support/http3.js';
import { shakeHands } from './handshakes.js';

const serving = (options, more) => serverHandshakes({ alpnProtocol: 'h3', tls: options, ...more });

test.skipIf(HAS_QUIC)('an older Node is told which version to use', () => {
  expect(() => serving(certificate)).toThrow(/needs Node 26\.15 or later.*This is Node 2/);
});

describe.runIf(HAS_QUIC)("QUIC's TLS handshake", () => {
  let root, leaf, user, trusting;
  beforeAll(async () => {
    root = await issue('Root', { isAuthority: true });
    leaf = await issue('localhost', { issuer: root, names: ['localhost', '*.a.test', '127.0.0.1', '::1'] });
    user = await issue('user', { issuer: root });
    trusting = { tls: { ca: root.cert } };
  });

  test.each(['TLS_AES_128_GCM_SHA256', 'TLS_AES_256_GCM_SHA384', 'TLS_CHACHA20_POLY1305_SHA256'])(
    'agrees on keys for %s, from input that is cut anywhere',
    (ciphers) => {
      const opened = [];
      const inspect = ({ client, server }) => {
        for (const [from, to] of [
          [client, server],
          [server, client],
        ]) {
          for (const { level, packet } of from.keys.filter(({ direction }) => direction === 'send')) {
            const place = [Buffer.alloc(24), 0, 4, 8, 1];
            packet.seal(...place);
            opened.push(
              to.keys.find((each) => each.level === level && each.direction === 'receive').packet.open(...place),
            );
          }
        }
      };
      const edit = (bytes) => [...bytes].map((byte) => Buffer.of(byte));
      const { client, server } = shakeHands(serving(leaf), { tls: { ca: root.cert, ciphers } }, { edit, inspect });
      expect(opened).toEqual([true, true, true, true]);
      expect([client.parameters, server.parameters]).toEqual(['of the server', 'of the client']);
      expect(server.result).toEqual({
        alpnProtocol: 'h3',
        servername: 'localhost',
        cipher: ciphers,
        isSessionReused: false,
      });
      expect(client.result.peerCertificate.subject).toBe('CN=localhost');
    },
  );

  test.each([
    ['b.a.test', undefined],
    ['localhost.', undefined],
    ['127.0.0.1', undefined],
    ['::1', undefined],
    ['other.test', 'ERR_TLS_CERT_ALTNAME_INVALID'],
    ['c.b.a.test', 'ERR_TLS_CERT_ALTNAME_INVALID'],
    ['127.0.0.2', 'ERR_TLS_CERT_ALTNAME_INVALID'],
  ])('for the host %s gives the error %s', (host, code) => {
    const { client, server } = shakeHands(serving(leaf), { ...trusting, host });
    expect([client.error?.code, server.result === undefined]).toEqual([code, code !== undefined]);
  });

  test.each([
    ['CERT_HAS_EXPIRED', 45, () => issue('localhost', { issuer: root, isExpired: true })],
    ['DEPTH_ZERO_SELF_SIGNED_CERT', 48, () => certificate],
    [
      'UNABLE_TO_VERIFY_LEAF_SIGNATURE',
      48,
      async () => issue('localhost', { issuer: await issue('Other', { isAuthority: true }) }),
    ],
  ])('refuses with %s, unless told not to', async (code, alert, make) => {
    const server = serving(await make());
    for (const rejectUnauthorized of [undefined, null, 0]) {
      expect(shakeHands(server, { tls: { ca: root.cert, rejectUnauthorized } }).client).toMatchObject({
        alert,
        error: { code },
      });
    }
    const { client } = shakeHands(server, { tls: { ca: root.cert, rejectUnauthorized: false } });
    expect(client.result.authorizationError.code).toBe(code);
  });

  test('follows the authorities of the process, which `ca` replaces', () => {
    const before = tls.getCACertificates();
    onTestFinished(() => tls.setDefaultCACertificates(before));
    const options = { tls: {} };
    const passes = (each) => shakeHands(serving(leaf), each).client.result !== undefined;
    expect(passes(options)).toBe(false);
    tls.setDefaultCACertificates([root.cert]);
    expect([options, { tls: { ca: certificate.cert } }, { tls: { ca: [] } }].map(passes)).toEqual([true, false, false]);
  });

  test('checkServerIdentity takes the place of the check of the name, and gets the chain', () => {
    const check = vi.fn();
    const { client } = shakeHands(serving(leaf), {
      host: 'other.test',
      tls: { ca: root.cert, checkServerIdentity: check },
    });
    const [[host, { subject, issuerCertificate }]] = check.mock.calls;
    expect([host, subject.CN, issuerCertificate.subject.CN]).toEqual(['other.test', 'localhost', 'Root']);
    expect(client.result.authorizationError).toBeUndefined();
    expect(
      shakeHands(serving(certificate), { tls: { ca: root.cert, checkServerIdentity: check } }).client.error,
    ).toBeDefined();
  });

  test.each([[new Error('no')], ['text'], [undefined], [Object.create(null)]])('a callback may throw %o', (thrown) => {
    const fail = () => {
      throw thrown;
    };
    const { client, server } = shakeHands(serving(leaf), { tls: { ca: root.cert, checkServerIdentity: fail } });
    expect([client.error instanceof Error, server.result]).toEqual([true, undefined]);
    expect(shakeHands(serving(leaf, { findHost: fail }), trusting).server.error).toBeInstanceOf(Error);
  });

  test('may be closed from a callback', () => {
    const listener = { send: vi.fn(), onKeys: vi.fn(), onTransportParameters() {}, onFailure: vi.fn() };
    const handshake = serving({ ...leaf, keyLog: () => handshake.close() })(Buffer.of(1), listener);
    const send = (level, bytes) => handshake.receive(level, bytes);
    clientHandshake({ ...trusting, alpnProtocol: 'h3', host: 'a', servername: '' })(Buffer.of(1), { send }).close();
    expect([listener.send, listener.onKeys, listener.onFailure].map(({ mock }) => mock.calls.length)).toEqual([
      1, 0, 0,
    ]);
  });

  test('picks the certificate by SNI, whatever its type of key', async () => {
    const shop = await makeRsaCertificate('shop.test');
    const more = { hosts: new Map([['shop', shop]]), findHost: (name) => name.split('.')[0] };
    const seen = (options, host) => shakeHands(serving(options, more), { host, tls: { ca: [root.cert, shop.cert] } });
    expect(seen(leaf, 'shop.test').client.result.peerCertificate.subject).toBe('CN=shop.test');
    expect(seen(leaf, 'localhost').client.result.peerCertificate.subject).toBe('CN=localhost');
    expect(seen({}, 'localhost').server.error.message).toMatch(/no certificate for "localhost"/);
  });

  test('takes chains, encrypted keys, bytes, and text as editors save it', async () => {
    const middle = await issue('Middle', { issuer: root, isAuthority: true });
    const { key, cert } = await issue('localhost', { issuer: middle });
    const chain = `${cert}\n${middle.cert}`;
    const pem = createPrivateKey(key).export({ type: 'pkcs8', format: 'pem', cipher: 'aes-128-cbc', passphrase: 'é' });
    const forms = [
      { key: Buffer.from(key), cert: new TextEncoder().encode(chain) },
      { key: pem, cert: [chain], passphrase: 'é' },
      { key: [{ pem, passphrase: 'é' }], cert: `\ufeff${chain.replaceAll('\n', '\r\n')}` },
      { key: `${chain}\n${key}`, cert: `${key}\n${chain}` },
      { key, cert, ca: middle.cert },
    ];
    for (const form of forms) expect(shakeHands(serving(form), trusting).client.result).toBeDefined();
    expect(() => serving({ key: pem, cert })).toThrow(/The option tls cannot be used/);
  });

  test('asks for client certificates, and trusts only `ca`', () => {
    const attempt = (options, identity) =>
      shakeHands(serving({ ...leaf, requestCert: true, ...options }), { tls: { ca: root.cert, ...identity } }).server;
    const [strict, lenient] = [{ ca: root.cert }, { ca: root.cert, rejectUnauthorized: false }];
    expect(attempt(strict, user).result).toMatchObject({
      peerCertificate: { subject: 'CN=user' },
      authorizationError: undefined,
    });
    expect([attempt(strict, {}), attempt(strict, certificate), attempt({}, user)].map(({ alert }) => alert)).toEqual([
      116, 48, 48,
    ]);
    expect(attempt(lenient, certificate).result.authorizationError.code).toBe('DEPTH_ZERO_SELF_SIGNED_CERT');
    expect(attempt(lenient, {}).result.peerCertificate).toBeUndefined();
  });

  test('resumes a session, with its verdict, at servers that share ticketKeys', () => {
    const options = {
      ...leaf,
      ca: root.cert,
      requestCert: true,
      rejectUnauthorized: false,
      ticketKeys: randomBytes(48),
    };
    const client = {
      tls: { ca: root.cert, ...certificate },
      onSession: (session) => Object.assign(client, { session }),
    };
    const attempt = (changes) => shakeHands(serving({ ...options, ...changes }), client).server.result;
    expect(attempt().isSessionReused).toBe(false);
    expect(attempt()).toMatchObject({
      isSessionReused: true,
      authorizationError: { code: 'DEPTH_ZERO_SELF_SIGNED_CERT' },
    });
    expect(attempt({ ticketKeys: undefined }).isSessionReused).toBe(false);
    attempt();
    expect(attempt({ rejectUnauthorized: true })).toBeUndefined();
  });

  test('logs the same keys on both sides', () => {
    const lines = { client: [], server: [] };
    const logTo = (side) => ({ keyLog: (line) => lines[side].push(line.toString()) });
    shakeHands(serving({ ...leaf, ...logTo('server') }), { tls: { ca: root.cert, ...logTo('client') } });
    expect(lines.client.sort()).toEqual(lines.server.sort());
    expect(lines.client[1]).toMatch(/^CLIENT_TRAFFIC_SECRET_0 [\da-f]{64} [\da-f]+\n$/);
  });

  test('honours the choice of algorithms', () => {
    const attempt = (server, client) =>
      shakeHands(serving({ ...leaf, ...server }), { tls: { ca: root.cert, ...client } }).server;
    const ciphers = 'TLS_CHACHA20_POLY1305_SHA256:TLS_AES_256_GCM_SHA384';
    expect(attempt({}, { ciphers }).result.cipher).toBe('TLS_AES_256_GCM_SHA384');
    expect(attempt({ honorCipherOrder: false }, { ciphers }).result.cipher).toBe('TLS_CHACHA20_POLY1305_SHA256');
    // This one takes a HelloRetryRequest.
    expect(attempt({ ecdhCurve: 'P-384' }, {}).result).toBeDefined();
    expect(attempt({ ecdhCurve: 'P-384' }, { ecdhCurve: 'X25519' }).alert).toBe(40);
    expect(attempt({ sigalgs: 'ed25519' }, {}).alert).toBe(40);
    expect(attempt({}, { ciphers: 'DEFAULT@SECLEVEL=5' }).result).toBeUndefined();
  });

  test.each([
    [{ maxVersion: 'TLSv1.2' }, 'maxVersion'],
    [{ secureOptions: constants.SSL_OP_NO_TLSv1_3 }, 'secureOptions'],
    [{ ciphers: 'TLS_AES_128_CCM_SHA256' }, 'ciphers'],
    [{ SNICallback() {} }, 'SNICallback'],
    [{ pskCallback() {} }, 'pskCallback'],
  ])('refuses %o', (options, name) => {
    expect(() => serving({ ...leaf, ...options })).toThrow(`With "h3" in protocols, tls.${name}`);
  });

  test.each([
    ['another protocol', 120, '026833', '026832'],
    ['no ALPN', 120, '001000050003', 'fafa00050003'],
    ['no transport parameters', 109, '0039000d', 'fafa000d'],
  ])('a ClientHello with %s gets the alert %i', (_, alert, from, to) => {
    const edit = (bytes, sender) => {
      if (sender === 'server') return [];
      bytes.write(to, bytes.indexOf(from, 40, 'hex'), 'hex');
      return [bytes];
    };
    expect(shakeHands(serving(leaf), trusting, { edit }).server.alert).toBe(alert);
  });

  test.each(['client', 'server'])('the %s refuses a KeyUpdate message', (role) => {
    const inspect = (sides) => sides[role].handshake.receive(2, Buffer.from('1800000100', 'hex'));
    expect(shakeHands(serving(leaf), trusting, { inspect })[role].alert).toBe(10);
  });

  test('refuses bytes that would cross from one level to the next', () => {
    const edit = (bytes) => [Buffer.concat([bytes, Buffer.of(20)])];
    expect(shakeHands(serving(leaf), trusting, { edit }).server.alert).toBe(10);
  });
});
