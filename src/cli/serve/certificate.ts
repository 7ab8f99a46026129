import { X509Certificate } from 'node:crypto';
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { join } from 'node:path';
import { createSecureContext } from 'node:tls';
import { lazyPackage } from '../../base/lazy-package.js';
import { optionalCacheFolder } from '../user-folders.js';

export interface LocalCertificate {
  readonly key: string;
  readonly cert: string;
  /** Where a client can find `cert`, to trust it. */
  readonly file: string | undefined;
}

const loadSelfsigned = lazyPackage('selfsigned', () => import('selfsigned'));

const DAY = 24 * 60 * 60 * 1000;
const LOOPBACK = ['localhost', '127.0.0.1', '::1'];

/**
 * A self-signed certificate for the loopback names and `hosts`. It is kept, so that a browser's exception for it
 * lasts. It is no authority: to trust it lets its key vouch for no other site.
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
  const selfsigned = await loadSelfsigned();
  const altNames = names.map((name) =>
    isIP(name) ? ({ type: 7, ip: name } as const) : ({ type: 2, value: name } as const),
  );
  const pems = await selfsigned.generate([{ name: 'commonName', value: 'localhost' }], {
    keyType: 'ec',
    algorithm: 'sha256',
    notBeforeDate: new Date(Date.now() - DAY),
    notAfterDate: new Date(Date.now() + 365 * DAY),
    extensions: [
      { name: 'basicConstraints', cA: false },
      { name: 'extKeyUsage', serverAuth: true },
      { name: 'subjectAltName', altNames },
    ],
  });
  return { key: `${pems.private.trim()}\n`, cert: `${pems.cert.trim()}\n` };
}
