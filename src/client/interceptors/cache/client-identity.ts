import { randomUUID } from 'node:crypto';
import { TRACING_WORDS } from '../../../../generated/caching-table.js';
import { findHeader } from '../../../constants/known-headers.js';
import { digestOf } from '../../../http/caching/variants.js';
import type { Settings } from '../../client-options.js';
import type { ClientRequest } from '../../request/client-request.js';

/** For options that may hold a certificate or choose a server, and cannot be looked into. */
const opaqueIds = new WeakMap<object, string>();

function comparable(_key: string, value: unknown): unknown {
  const isOpaque =
    typeof value === 'function' ||
    (typeof value === 'object' &&
      value !== null &&
      !Array.isArray(value) &&
      Object.getPrototypeOf(value) !== Object.prototype);
  if (!isOpaque) return value;
  if (value instanceof Uint8Array) return Buffer.from(value).toString('base64');
  if (!opaqueIds.has(value)) opaqueIds.set(value, randomUUID());
  return opaqueIds.get(value);
}

/**
 * Equal for two clients only if an origin cannot tell them apart and they reach the same server, so that they may
 * share a store. Any of a client's `headers` may be a credential, whatever its name.
 */
export function identityOf(settings: Settings): string {
  const { defaultFields, givenTls, socketPath, proxy, resolver, localAddress, routeTo, upstreams } = settings;
  const endpoints = upstreams?.endpoints.map(({ id }) => id).sort();
  const route = [socketPath, proxy, resolver, localAddress, routeTo, endpoints?.length === 0 ? upstreams : endpoints];
  return digestOf(JSON.stringify([defaultFields.map(String), givenTls, route], comparable));
}

/** As text, the unknown fields that interceptors have added. Each may be a credential, whatever its name. */
export function addedFieldsOf({ headers, givenHeaders }: ClientRequest): string {
  if (headers === givenHeaders) return '';
  const added = headers.list.filter(
    ({ lowerCaseName: name, value }) =>
      findHeader(name) === undefined &&
      !givenHeaders.getAll(name).includes(value) &&
      ![...TRACING_WORDS].some((word) => name.includes(word)),
  );
  return added.join('\n');
}
