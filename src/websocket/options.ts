import { is, type Rules } from '../base/options.js';
import { isToken } from '../http/syntax.js';

/** The options of a WebSocket, on a server and on a client. Times are milliseconds, and 0 means never. */
export interface WebSocketOptions {
  /** Subprotocols, the most wanted first. */
  subprotocols?: readonly string[] | undefined;
  /** Whether to agree on permessage-deflate, which costs each connection up to 100 KiB. False by default. */
  compress?: boolean | undefined;
  /** Bytes in a received message, after inflating; past that the connection closes with 1009. 16 MiB by default. */
  maxMessageSize?: number | undefined;
  /** Bytes that may wait for a peer that does not read; a `send()` past that drops the connection. 64 MiB by default. */
  maxUnsentSize?: number | undefined;
  /** A peer that is silent for this long gets a ping, and is dropped after as long again. 30 s by default. */
  pingInterval?: number | undefined;
  /** How long the peer has to answer a close. 5 s by default. */
  closeTimeout?: number | undefined;
}

export const WEB_SOCKET_RULES: Rules<WebSocketOptions> = {
  subprotocols: is.arrayOf(is.rule('a token', (value) => typeof value === 'string' && isToken(value))),
  compress: is.boolean,
  // A longer text would not fit in a string.
  maxMessageSize: is.integer(1, 500 * 2 ** 20),
  maxUnsentSize: is.limit,
  pingInterval: is.duration,
  closeTimeout: is.duration,
};

/** The codes that a close frame may carry (RFC 6455 section 7.4). */
export const CLOSE_CODE_RULE = is.either(is.integer(1000, 1003), is.integer(1007, 1014), is.integer(3000, 4999));

export type WebSocketSettings = { readonly [Name in keyof WebSocketOptions]-?: NonNullable<WebSocketOptions[Name]> };

export function withDefaults(options: WebSocketOptions): WebSocketSettings {
  return {
    subprotocols: options.subprotocols ?? [],
    compress: options.compress ?? false,
    maxMessageSize: options.maxMessageSize ?? 16 * 2 ** 20,
    maxUnsentSize: options.maxUnsentSize ?? 64 * 2 ** 20,
    pingInterval: options.pingInterval ?? 30_000,
    closeTimeout: options.closeTimeout ?? 5_000,
  };
}
