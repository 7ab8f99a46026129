import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { inject } from 'vitest';
import { scratchFolder } from './processes.js';
import { selfSigned } from './self-signed.js';

/** A new `{ key, cert }` for `name` and the loopback addresses. */
export const makeCertificate = (name = 'localhost') => selfSigned(name, 'ec');

/** The same with an RSA key, in place of an ECDSA one. */
export const makeRsaCertificate = (name) => selfSigned(name, 'rsa');

export const certificate = inject('certificate');

/** The path of a file with `certificate.cert`, for another program to trust. It goes with the test. */
export async function saveCertificate() {
  const path = join(await scratchFolder(), 'certificate.pem');
  await writeFile(path, certificate.cert);
  return path;
}
