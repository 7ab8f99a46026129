import { createHash, randomBytes } from 'node:crypto';
import { HttpHeader } from '../../generated/http-header.js';
import { WEB_SOCKET_KEY_SUFFIX } from '../../generated/websocket-table.js';
import type { HttpFields } from '../http/http-fields.js';
import type { Deflate, ExtensionList, Framing } from './framing.js';
import type { WebSocketSettings } from './options.js';

/** What a handshake has settled. */
export interface Agreement {
  readonly framing: Framing;
  readonly isServer: boolean;
  readonly subprotocol: string | undefined;
  readonly deflate: Deflate | undefined;
  readonly settings: WebSocketSettings;
}

/** RFC 6455 section 4.1: 16 random bytes in base64. */
export function newKey(): string {
  return randomBytes(16).toString('base64');
}

export function isKey(text: string): boolean {
  return /^[A-Za-z\d+/]{22}==$/.test(text);
}

/** RFC 6455 section 4.2.2. */
export function acceptFor(key: string): string {
  return createHash('sha1').update(key).update(WEB_SOCKET_KEY_SUFFIX).digest('base64');
}

/** Throws if the field is malformed. */
export function extensionsIn(headers: HttpFields, framing: Framing): ExtensionList {
  const values = headers.getAll(HttpHeader.SEC_WEBSOCKET_EXTENSIONS);
  return values.length === 0 ? {} : framing.extension.parse(values.join(', '));
}
