// What the methods of connections and streams accept. A wrong value would otherwise corrupt a packet.
import { MAX_URGENCY } from '../../generated/http2-table.js';
import { checkValue, is } from '../base/options.js';

export const BYTES_RULE = is.rule('a Uint8Array', (value) => value instanceof Uint8Array);
export const COUNT_RULE = is.integer(0);
export const KIND_RULE = is.oneOf('bidirectional', 'unidirectional');
export const URGENCY_RULE = is.integer(-1, MAX_URGENCY);

/** Any code that a peer has sent can be sent back. */
const ERROR_CODE_RULE = is.integer(0, 2 ** 62);

export function checkErrorCode(errorCode: number): void {
  checkValue('An error code', errorCode, ERROR_CODE_RULE);
}
