// The forms that only the `openssl` command makes.
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { serverHandshakes } from '../../src/io/native/server-tls.js';
import { shakeHands } from '../io/native/handshakes.js';
import { issue } from '../support/authority.js';
import { makeRsaCertificate } from '../support/certificates.js';
import { HAS_QUIC } from '../support/http3.js';
import { run, scratchFolder } from '../support/processes.js';

const attempt = (server, client) => shakeHands(serverHandshakes({ alpnProtocol: 'h3', tls: server }), { tls: client });

/** Runs each command in a folder with `files`, and returns the file `out`. */
async function openssl(files, ...commands) {
  const cwd = await scratchFolder();
  for (const [name, content] of Object.entries(files)) await writeFile(join(cwd, name), content);
  for (const command of commands) await run('openssl', command.split(' '), { cwd });
  return readFile(join(cwd, 'out'));
}

describe.runIf(HAS_QUIC)("QUIC's handshake", async () => {
  const root = await issue('Root', { isAuthority: true });
  const middle = await issue('Middle', { issuer: root, isAuthority: true });
  const leaf = await issue('localhost', { issuer: middle });
  const trusting = { ca: root.cert };

  test('takes PKCS#12 on both sides, and a server does not trust the issuers in its own', async () => {
    const pack = (password) =>
      openssl(
        { ...leaf, chain: `${middle.cert}\n${root.cert}` },
        `pkcs12 -export -in cert -inkey key -certfile chain -out out -passout pass:${password}`,
      );
    const [locked, open] = [await pack('secret'), await pack('')];
    for (const form of [
      { pfx: open },
      { pfx: locked, passphrase: 'secret' },
      { pfx: [{ buf: locked, passphrase: 'secret' }] },
    ]) {
      const { server } = attempt({ ...form, ...trusting, requestCert: true }, { ...form, ...trusting });
      expect(server.result.peerCertificate.subject).toBe('CN=localhost');
    }
    expect(attempt({ pfx: open, requestCert: true }, { pfx: open }).server.error.code).toBe(
      'SELF_SIGNED_CERT_IN_CHAIN',
    );
    expect(() => attempt({ pfx: locked, passphrase: 'wrong' }, trusting)).toThrow(/cannot be used: mac verify failure/);
  });

  test('refuses a revoked certificate, on both sides', async () => {
    const [revoked, valid] = [await issue('localhost', { issuer: root }), await issue('localhost', { issuer: root })];
    const config = '[ca]\ndefault_ca=own\n[own]\ndatabase=index\ndefault_md=sha256\ndefault_crl_days=1\n';
    const ca = 'ca -config config -keyfile key -cert cert';
    const crl = await openssl(
      { ...root, config, index: '', revoked: revoked.cert },
      `${ca} -revoke revoked`,
      `${ca} -gencrl -out out`,
    );
    const checking = { ...valid, ...trusting, crl, requestCert: true };
    expect(attempt(checking, checking).server.result).toBeDefined();
    expect(attempt(revoked, checking).client.error.code).toBe('CERT_REVOKED');
    expect(attempt(checking, { ...revoked, ...trusting }).server.error.code).toBe('CERT_REVOKED');
  });

  test('picks among certificates of several types, and compresses them', async () => {
    const rsa = await makeRsaCertificate('localhost');
    const both = {
      key: [leaf.key, rsa.key],
      cert: [`${leaf.cert}\n${middle.cert}`, rsa.cert],
      certificateCompression: ['zlib'],
    };
    const typeFor = (sigalgs) =>
      attempt(both, { ca: [root.cert, rsa.cert], sigalgs, certificateCompression: ['zlib'] }).client.result
        .peerCertificate.publicKey.asymmetricKeyType;
    expect(['ECDSA+SHA256', 'rsa_pss_rsae_sha256'].map(typeFor)).toEqual(['ec', 'rsa']);
  });

  test('trusts an intermediate alone only with allowPartialTrustChain', () => {
    const passes = (more) => attempt(leaf, { ca: middle.cert, ...more }).client.result !== undefined;
    expect([passes({}), passes({ allowPartialTrustChain: true })]).toEqual([false, true]);
  });
});
