import { is } from '../../base/options.js';
import { formatHttpDate } from '../http-date.js';
import { type Codec, PLAIN_CODECS } from '../plain-codecs.js';

/** A delay in seconds, or a time (RFC 9110 section 10.2.3). Some servers send fractions of a second. */
export const RETRY_AFTER: Codec<number | Date> = {
  rule: is.either(is.rule('a whole number of seconds', is.integer(0).test), PLAIN_CODECS.date.rule),
  parse: (lines) => (/^\d+(?:\.\d+)?$/.test(lines[0]) ? Number(lines[0]) : PLAIN_CODECS.date.parse(lines)),
  serialize: (value) => (value instanceof Date ? formatHttpDate(value) : String(value)),
};
