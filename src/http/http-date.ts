import { InvalidArgumentError } from '../base/errors.js';

const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];
/** Hours east of Greenwich (RFC 5322 section 4.3). */
const ZONES = new Map(
  Object.entries({
    gmt: 0,
    utc: 0,
    ut: 0,
    z: 0,
    edt: -4,
    est: -5,
    cdt: -5,
    cst: -6,
    mdt: -6,
    mst: -7,
    pdt: -7,
    pst: -8,
  }),
);

const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun|(?:mon|tues|wednes|thurs|fri|satur|sun)day)(?:, *| +)/;
const TIME = /^([01]?\d|2[0-3]):([0-5]\d):([0-5]\d|60)$/;
const OFFSET = /^(?:gmt|utc)?([+-])([01]\d):?([0-5]\d)$/;

/**
 * What follows the weekday, in lower case. The first covers IMF-fixdate and RFC 850, and the second asctime. RFC 9110
 * section 5.6.7 encourages reading more than those, so the usual variations are taken too.
 */
const FORMS = [
  /^(?<day>\d\d?)(?:-| +)(?<month>[a-z]{3})(?:-| +)(?<year>\d{4}|\d\d) +(?<time>\S+)(?: +(?<zone>\S+))?$/,
  /^(?<month>[a-z]{3}) +(?<day>\d\d?) +(?<time>[\d:]{7,8}) +(?<year>\d{4}|\d\d)(?: +(?<zone>\S+))?$/,
  /^(?<month>[a-z]{3})(?:-| +)(?<day>\d\d?)(?:-| +)(?<year>\d{4}|\d\d) +(?<time>\S+)(?: +(?<zone>\S+))?$/,
];

type DateParts = Record<'day' | 'month' | 'year' | 'time', string> & { zone?: string };

/**
 * Milliseconds since the epoch, or `undefined` if `text` is not a date. Reads HTTP's three forms and their common
 * variations, such as `Mon, 5-May-2014 13:13:45 +0000`. A date without a zone is in GMT.
 */
export function parseHttpDate(text: string): number | undefined {
  const rest = String(text).toLowerCase().replace(WEEKDAY, '');
  for (const form of FORMS) {
    const parts = form.exec(rest)?.groups as DateParts | undefined;
    if (parts) return timeOf(parts);
  }
  return undefined;
}

function timeOf({ day, month, year, time, zone = 'gmt' }: DateParts): number | undefined {
  const [, hour, minute, second] = TIME.exec(time) ?? [];
  const offset = minutesEast(zone);
  if (hour === undefined || offset === undefined || !MONTHS.includes(month)) return undefined;
  const date = new Date(0);
  date.setUTCFullYear(fullYear(year), MONTHS.indexOf(month), Number(day));
  if (date.getUTCDate() !== Number(day)) return undefined;
  return date.setUTCHours(Number(hour), Number(minute) - offset, Number(second));
}

function minutesEast(zone: string): number | undefined {
  const named = ZONES.get(zone);
  if (named !== undefined) return 60 * named;
  const [, sign, hours, minutes] = OFFSET.exec(zone) ?? [];
  return sign === undefined ? undefined : (sign === '-' ? -1 : 1) * (60 * Number(hours) + Number(minutes));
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
