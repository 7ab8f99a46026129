import { generateKeyPair, randomBytes, X509Certificate } from 'node:crypto';
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { join } from 'node:path';
import { createSecureContext } from 'node:tls';
import { promisify } from 'node:util';
import { optionalCacheFolder } from '../user-folders.js';

export interface LocalCertificate {
  readonly key: string;
  readonly cert: string;
  /** Where a client can find `cert`, to trust it. */
  readonly file: string | undefined;
}

/** Kinds of GeneralName (RFC 5280 section 4.2.1.6). */
const DNS_NAME = 2;
const IP_ADDRESS = 7;

const DAY = 24 * 60 * 60 * 1000;
const LOOPBACK = ['localhost', '127.0.0.1', '::1'];

/**
 * A self-signed certificate for the loopback names and `hosts`. It is kept, so that a browser's exception for it
 * lasts. It is not a certificate authority, so trusting it affects no other site.
 */
export async function localCertificate(hosts: readonly string[]): Promise<LocalCertificate> {
  const others = hosts.filter((host) => ![...LOOPBACK, '0.0.0.0', '::'].includes(host));
  const names = [...LOOPBACK, ...new Set(others.sort())];
  const folder = optionalCacheFolder('certificates');
  const stem =
    folder && join(folder, ['localhost', ...names.slice(LOOPBACK.length)].join('+').replace(/[^\w.+-]/g, '_'));
  const pair = (stem && readPair(`${stem}.key`)) || (await generate(names));
  if (stem) {
    // The pair is one file, so that two commands at once cannot leave one's key with the other's certificate.
    save(`${stem}.key`, pair.key + pair.cert);
    save(`${stem}.crt`, pair.cert);
  }
  return { ...pair, file: stem && `${stem}.crt` };
}

type Pair = Pick<LocalCertificate, 'key' | 'cert'>;

function readPair(file: string): Pair | undefined {
  try {
    const [key = '', cert = ''] = readFileSync(file, 'utf8').split(/(?=-----BEGIN CERTIFICATE)/);
    createSecureContext({ key, cert });
    return Date.parse(new X509Certificate(cert).validTo) > Date.now() + 30 * DAY ? { key, cert } : undefined;
  } catch {
    return undefined;
  }
}

function save(file: string, text: string): void {
  writeFileSync(`${file}.${process.pid}`, text, { mode: 0o600 });
  renameSync(`${file}.${process.pid}`, file);
}

async function generate(names: readonly string[]): Promise<Pair> {
  const { md, pki } = (await import('node-forge')).default;
  const { privateKey, publicKey } = await promisify(generateKeyPair)('rsa', {
    modulusLength: 2048,
    privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
    publicKeyEncoding: { type: 'spki', format: 'pem' },
  });
  const certificate = pki.createCertificate();
  const subject = [{ name: 'commonName', value: 'localhost' }];
  certificate.publicKey = pki.publicKeyFromPem(publicKey);
  // Positive and unique (RFC 5280 section 4.1.2.2).
  certificate.serialNumber = `01${randomBytes(15).toString('hex')}`;
  certificate.validity = { notBefore: new Date(Date.now() - DAY), notAfter: new Date(Date.now() + 365 * DAY) };
  certificate.setSubject(subject);
  certificate.setIssuer(subject);
  certificate.setExtensions([
    { name: 'basicConstraints', cA: false },
    { name: 'extKeyUsage', serverAuth: true },
    {
      name: 'subjectAltName',
      altNames: names.map((name) => (isIP(name) ? { type: IP_ADDRESS, ip: name } : { type: DNS_NAME, value: name })),
    },
  ]);
  certificate.sign(pki.privateKeyFromPem(privateKey), md.sha256.create());
  return { key: privateKey, cert: new X509Certificate(pki.certificateToPem(certificate)).toString() };
}
