import { InvalidArgumentError } from '../base/errors.js';

const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];
const WEEKDAY = '(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)';
const LONG_WEEKDAY = '(?:Mon|Tues|Wednes|Thurs|Fri|Satur|Sun)day';
const MONTH = `(?<month>${MONTHS.join('|')})`;
const TIME = '(?<hour>[01]\\d|2[0-3]):(?<minute>[0-5]\\d):(?<second>[0-5]\\d|60)';

/** IMF-fixdate, then the obsolete RFC 850 and asctime forms (RFC 9110 section 5.6.7). */
const SPELLINGS = [
  new RegExp(`^${WEEKDAY}, (?<day>\\d\\d) ${MONTH} (?<year>\\d{4}) ${TIME} GMT$`),
  new RegExp(`^${LONG_WEEKDAY}, (?<day>\\d\\d)-${MONTH}-(?<year>\\d\\d) ${TIME} GMT$`),
  new RegExp(`^${WEEKDAY} ${MONTH} (?<day>[ \\d]\\d) ${TIME} (?<year>\\d{4})$`),
];

type DateParts = Record<'day' | 'month' | 'year' | 'hour' | 'minute' | 'second', string>;

/** Milliseconds since the epoch, or `undefined` if `text` is none of HTTP's three spellings of a date. */
export function parseHttpDate(text: string): number | undefined {
  for (const spelling of SPELLINGS) {
    const parts = spelling.exec(text)?.groups as DateParts | undefined;
    if (!parts) continue;
    const date = new Date(0);
    date.setUTCFullYear(fullYear(parts.year), MONTHS.indexOf(parts.month), Number(parts.day));
    if (date.getUTCDate() !== Number(parts.day)) return undefined;
    return date.setUTCHours(Number(parts.hour), Number(parts.minute), Number(parts.second));
  }
  return undefined;
}

/** A two-digit year is the latest one that is at most 50 years ahead. */
function fullYear(digits: string): number {
  if (digits.length === 4) return Number(digits);
  const latest = new Date().getUTCFullYear() + 50;
  return latest - ((latest - Number(digits)) % 100);
}

/** Writes a time as IMF-fixdate: `Sun, 06 Nov 1994 08:49:37 GMT`. */
export function formatHttpDate(time: Date | number): string {
  const date = new Date(time);
  const year = date.getUTCFullYear();
  if (!(year >= 0 && year <= 9999)) {
    throw new InvalidArgumentError(`An HTTP date must lie in the years 0 to 9999, and ${time} does not`);
  }
  return date.toUTCString();
}
