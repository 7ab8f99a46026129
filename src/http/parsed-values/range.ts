import { checkOptions, is } from '../../base/options.js';
import { splitOutsideQuotes } from '../field-values.js';
import type { Codec } from '../plain-codecs.js';

/** The bytes from `first` to `last`, both included, or to the end; or the last `suffix` bytes. */
export type RangeSpecifier = { readonly first: number; readonly last?: number } | { readonly suffix: number };

const POSITION = is.integer(0);

/** A Range in bytes (RFC 9110 section 14.1.2). Section 14.2 has a server ignore any other unit. */
export const RANGE: Codec<RangeSpecifier[], readonly RangeSpecifier[]> = {
  rule: is.arrayOf(is.object),
  parse([line, second]) {
    const members = second === undefined ? splitOutsideQuotes(/^bytes=(.*)/i.exec(line)?.[1] ?? '', ',') : [];
    const ranges = members.map(parseRange);
    return ranges.length > 0 && ranges.every((range) => range !== undefined) ? ranges : undefined;
  },
  serialize: (ranges) => (ranges.length > 0 ? `bytes=${ranges.map(serializeRange).join(',')}` : undefined),
};

const positionOf = (digits: string): number => Math.min(Number(digits), Number.MAX_SAFE_INTEGER);

function parseRange(member: string): RangeSpecifier | undefined {
  const [, first = '', last = ''] = /^(\d*)-(\d*)$/.exec(member) ?? [];
  if (first === '') return last === '' ? undefined : { suffix: positionOf(last) };
  if (last === '') return { first: positionOf(first) };
  return Number(last) < Number(first) ? undefined : { first: positionOf(first), last: positionOf(last) };
}

function serializeRange(range: RangeSpecifier): string {
  if ('suffix' in range) {
    checkOptions('a range', range, { suffix: is.required(POSITION) });
    return `-${range.suffix}`;
  }
  checkOptions('a range', range, { first: is.required(POSITION), last: is.integer(range.first) });
  return `${range.first}-${range.last ?? ''}`;
}
