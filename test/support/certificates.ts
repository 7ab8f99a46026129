import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { generate } from 'selfsigned';
import { scratchFolder } from './processes.js';

/** A self-signed `{ key, cert }` for `name` and the loopback addresses. It is its own CA, and fits clients too. */
export const makeCertificate = (name = 'localhost') => selfSigned(name, 'ec');

/** The same with an RSA key, in place of an ECDSA one. */
export const makeRsaCertificate = (name) => selfSigned(name, 'rsa');

async function selfSigned(name, keyType) {
  const altNames = [
    { type: 2, value: name },
    { type: 7, ip: '127.0.0.1' },
    { type: 7, ip: '::1' },
  ];
  const pems = await generate([{ name: 'commonName', value: name }], {
    keyType,
    algorithm: 'sha256',
    extensions: [
      { name: 'basicConstraints', cA: true },
      { name: 'subjectAltName', altNames },
    ],
  });
  return { key: pems.private, cert: pems.cert };
}

export const certificate = await makeCertificate();

/** The path of a file with `certificate.cert`, for another program to trust. It goes with the test. */
export async function saveCertificate() {
  const path = join(await scratchFolder(), 'certificate.pem');
  await writeFile(path, certificate.cert);
  return path;
}
