/** A self-signed `{ key, cert }` for `name` and the loopback addresses. It is its own CA, and fits clients too. */
export async function selfSigned(name, keyType) {
  const { generate } = await import('selfsigned');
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

/** Vitest's global set-up: the certificate that most tests use, so that they need not load the library. */
export default async function setup({ provide }) {
  provide('certificate', await selfSigned('localhost', 'ec'));
}
