import { createHash } from 'node:crypto';
import { PierheadError } from '../../base/errors.js';
import type { ClientResponse } from '../../client/index.js';

/** Strongest first. */
const ALGORITHMS = ['sha512', 'sha384', 'sha256'];

/**
 * Reads the whole body, and resolves to a response that has it unread if it matches `integrity`. Only the digests of
 * the strongest known algorithm count, and with no known one there is no check (Subresource Integrity section 3.3.4).
 */
export async function verifyIntegrity(response: ClientResponse, integrity: string): Promise<ClientResponse> {
  const bytes = await response.bytes();
  const tokens = integrity.split(/\s+/);
  for (const algorithm of ALGORITHMS) {
    const candidates = tokens.filter((token) => token.toLowerCase().startsWith(`${algorithm}-`));
    if (candidates.length === 0) continue;
    const actual = createHash(algorithm).update(bytes).digest();
    const digestOf = (token: string): Buffer =>
      Buffer.from(token.slice(algorithm.length + 1).split('?', 1)[0] as string, 'base64');
    if (candidates.some((token) => digestOf(token).equals(actual))) break;
    throw new PierheadError('ERR_INTEGRITY_MISMATCH', 'integrity mismatch');
  }
  return response.with();
}
