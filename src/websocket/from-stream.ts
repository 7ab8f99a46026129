import { Duplex } from 'node:stream';
import { HttpHeader } from '../../generated/http-header.js';
import { checkOptions, checkValue, is, type Rules } from '../base/options.js';
import { HttpFields, type HttpFieldsInit } from '../http/http-fields.js';
import { FIELDS_RULE } from '../http/meta-data.js';
import { WebSocketConnection } from './connection.js';
import { readDeflateAnswer } from './deflate-negotiation.js';
import { WEB_SOCKET_RULES, type WebSocketOptions, withDefaults } from './options.js';

/** For `webSocketFromStream()`. */
export interface WebSocketStreamOptions extends Omit<WebSocketOptions, 'subprotocols' | 'compress'> {
  /** Which end this is. */
  role: 'client' | 'server';
  /** The headers of the handshake's response, which name the subprotocol and the compression, if any. */
  responseHeaders?: HttpFieldsInit | undefined;
}

const { subprotocols: _subprotocols, compress: _compress, ...LIMIT_RULES } = WEB_SOCKET_RULES;
const RULES: Rules<WebSocketStreamOptions> = {
  ...LIMIT_RULES,
  role: is.required(is.oneOf('client', 'server')),
  responseHeaders: FIELDS_RULE,
};
const STREAM_RULE = is.rule('a Duplex', (value) => value instanceof Duplex);

/**
 * Speaks WebSocket on a stream whose handshake you have made yourself.
 *
 * @example
 * const socket = webSocketFromStream(response.upgrade('websocket'), { role: 'server', responseHeaders: response.headers });
 */
export function webSocketFromStream(stream: Duplex, options: WebSocketStreamOptions): WebSocketConnection {
  checkValue('The stream of webSocketFromStream', stream, STREAM_RULE);
  checkOptions('webSocketFromStream', options, RULES);
  const headers = HttpFields.from(options.responseHeaders ?? HttpFields.EMPTY);
  return new WebSocketConnection(stream, {
    isServer: options.role === 'server',
    subprotocol: headers.get(HttpHeader.SEC_WEBSOCKET_PROTOCOL) || undefined,
    deflate: readDeflateAnswer(headers, options.role, true),
    settings: withDefaults(options),
  });
}
