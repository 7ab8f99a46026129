import { createHash, randomBytes } from 'node:crypto';
import { HttpHeader } from '../../generated/http-header.js';
import { HttpHeaderValue } from '../../generated/http-header-value.js';
import { HttpStatus } from '../../generated/http-status.js';
import { WEB_SOCKET_KEY_SUFFIX } from '../../generated/websocket-table.js';
import { BadMessageError } from '../http/errors.js';
import type { HttpFields } from '../http/http-fields.js';
import type { DeflateParameters } from './deflate-negotiation.js';
import type { WebSocketSettings } from './options.js';

/** What a handshake has settled. */
export interface NegotiatedSettings {
  readonly isServer: boolean;
  readonly subprotocol: string | undefined;
  readonly deflate: DeflateParameters | undefined;
  readonly settings: WebSocketSettings;
}

/** RFC 6455 section 4.1: 16 random bytes in base64. */
export function newKey(): string {
  return randomBytes(16).toString('base64');
}

/** The Sec-WebSocket-Key of a request. Throws a 400 unless it has exactly one, and that is valid. */
export function keyIn(headers: HttpFields): string {
  const key = headers.getAll(HttpHeader.SEC_WEBSOCKET_KEY).join();
  if (!/^[A-Za-z\d+/]{22}==$/.test(key)) throw new BadMessageError('Sec-WebSocket-Key must be 16 bytes in base64');
  return key;
}

/** RFC 6455 section 4.2.2. */
export function acceptFor(key: string): string {
  return createHash('sha1').update(key).update(WEB_SOCKET_KEY_SUFFIX).digest('base64');
}

/**
 * Throws unless a response that switches protocols accepts the WebSocket with `key` (RFC 6455 section 4.1). An
 * extended CONNECT is answered with 200, and without proof of the key (RFC 8441 section 5).
 */
export function checkAccepted(status: number, headers: HttpFields, key: string): void {
  if (status !== HttpStatus.SWITCHING_PROTOCOLS) return;
  if (!headers.contains(HttpHeader.UPGRADE, HttpHeaderValue.WEBSOCKET)) {
    throw new BadMessageError('Upgrade is not websocket');
  }
  if (!headers.contains(HttpHeader.CONNECTION, HttpHeaderValue.UPGRADE)) {
    throw new BadMessageError('Connection is not upgrade');
  }
  if (headers.get(HttpHeader.SEC_WEBSOCKET_ACCEPT) !== acceptFor(key)) {
    throw new BadMessageError('Sec-WebSocket-Accept does not match the key');
  }
}
