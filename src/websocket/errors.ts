import { WebSocketCloseCode } from '../../generated/websocket-close-code.js';
import { PierheadError } from '../base/errors.js';

/** The peer broke a rule or a limit. The message is also the reason in the close frame, so it must fit 123 bytes. */
export class WebSocketProtocolError extends PierheadError {
  readonly closeCode: WebSocketCloseCode;

  constructor(message: string, closeCode = WebSocketCloseCode.PROTOCOL_ERROR, options?: ErrorOptions) {
    super('ERR_WEBSOCKET_PROTOCOL', message, options);
    this.closeCode = closeCode;
  }
}

export function messageTooBig(maxMessageSize: number): WebSocketProtocolError {
  const message = `A message is larger than maxMessageSize (${maxMessageSize} bytes)`;
  return new WebSocketProtocolError(message, WebSocketCloseCode.MESSAGE_TOO_BIG);
}
