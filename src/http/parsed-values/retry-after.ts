import { is } from '../../base/options.js';
import { formatHttpDate } from '../http-date.js';
import { type Codec, PLAIN_CODECS } from '../plain-codecs.js';

/** A delay in seconds, or a time (RFC 9110 section 10.2.3). Some servers send fractions of a second. */
export const RETRY_AFTER: Codec<number | Date> = {
  rule: is.either(is.rule('0 or more seconds', isDelay), PLAIN_CODECS.date.rule),
  parse: (lines) =>
    /^\d+(?:\.\d+)?$/.test(lines[0])
      ? Math.min(Number(lines[0]), Number.MAX_SAFE_INTEGER)
      : PLAIN_CODECS.date.parse(lines),
  serialize: (value) => (value instanceof Date ? formatHttpDate(value) : String(Math.ceil(value))),
};

function isDelay(value: unknown): boolean {
  return typeof value === 'number' && value >= 0 && value <= Number.MAX_SAFE_INTEGER;
}
