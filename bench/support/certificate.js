import { generate } from 'selfsigned';

/**
 * A server's `key` and `cert` as JSON, for a peer's command line. A peer must not make its own: loading the library
 * resizes its heap, which changes what is measured.
 */
export async function certificateArgument() {
  const pems = await generate([{ name: 'commonName', value: 'localhost' }], { keyType: 'ec', algorithm: 'sha256' });
  return JSON.stringify({ key: pems.private, cert: pems.cert });
}
