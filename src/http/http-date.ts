import { InvalidArgumentError } from '../base/errors.js';

const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];
/** Hours east of Greenwich (RFC 5322 section 4.3). */
const ZONES = { gmt: 0, utc: 0, ut: 0, z: 0, edt: -4, est: -5, cdt: -5, cst: -6, mdt: -6, mst: -7, pdt: -7, pst: -8 };

const WEEKDAY = '(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun|(?:Mon|Tues|Wednes|Thurs|Fri|Satur|Sun)day)(?:, *| +))?';
const DAY = '(?<day>\\d\\d?)';
const MONTH = `(?<month>${MONTHS.join('|')})`;
const YEAR = '(?<year>\\d{4}|\\d\\d)';
const GAP = '(?:-| +)';
const TIME = '(?<hour>[01]?\\d|2[0-3]):(?<minute>[0-5]\\d):(?<second>[0-5]\\d|60)';
const OFFSET = '(?:GMT|UTC)?(?<sign>[+-])(?<offsetHours>[01]\\d):?(?<offsetMinutes>[0-5]\\d)';
const ZONE = `(?: +(?:(?<zone>${Object.keys(ZONES).join('|')})|${OFFSET}))?`;

/**
 * The first covers IMF-fixdate and RFC 850, and the second asctime. RFC 9110 section 5.6.7 encourages reading more
 * than those, so the weekday and the zone are optional, and the usual variations are taken.
 */
const FORMS = [
  `${DAY}${GAP}${MONTH}${GAP}${YEAR} +${TIME}${ZONE}`,
  `${MONTH} +${DAY} +${TIME} +${YEAR}${ZONE}`,
  `${MONTH}${GAP}${DAY}${GAP}${YEAR} +${TIME}${ZONE}`,
].map((form) => new RegExp(`^${WEEKDAY}${form}$`, 'i'));

type DateParts = Record<'day' | 'month' | 'year' | 'hour' | 'minute' | 'second', string> &
  Partial<Record<'zone' | 'sign' | 'offsetHours' | 'offsetMinutes', string>>;

/**
 * Milliseconds since the epoch, or `undefined` if `text` is not a date. Reads HTTP's three forms and their common
 * variations, such as `Mon, 5-May-2014 13:13:45 +0000`. A date without a zone is in GMT.
 */
export function parseHttpDate(text: string): number | undefined {
  for (const form of FORMS) {
    const parts = form.exec(text)?.groups as DateParts | undefined;
    if (!parts) continue;
    const date = new Date(0);
    date.setUTCFullYear(fullYear(parts.year), MONTHS.indexOf(parts.month.toLowerCase()), Number(parts.day));
    if (date.getUTCDate() !== Number(parts.day)) return undefined;
    return date.setUTCHours(Number(parts.hour), Number(parts.minute) - minutesEast(parts), Number(parts.second));
  }
  return undefined;
}

function minutesEast({ zone = 'gmt', sign, offsetHours, offsetMinutes }: DateParts): number {
  if (sign === undefined) return 60 * ZONES[zone.toLowerCase() as keyof typeof ZONES];
  return (sign === '-' ? -1 : 1) * (60 * Number(offsetHours) + Number(offsetMinutes));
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
