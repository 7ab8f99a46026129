import type { RangeSpecifier } from './parsed-values/range.js';

/** More ranges than a viewer asks for cost a seek and a head each, so such a request gets the whole file. */
const MAX_RANGES = 64;

/** From `start` up to, but without, `end`. */
export interface ByteRange {
  readonly start: number;
  readonly end: number;
}

/**
 * The ranges of `size` bytes that a Range field asks for (RFC 9110 section 14.1.2). Empty if none can be satisfied,
 * and `undefined` if the field is to be ignored.
 */
export function resolveRanges(wanted: readonly RangeSpecifier[], size: number): ByteRange[] | undefined {
  if (wanted.length > MAX_RANGES || size === 0) return undefined;
  const ranges = wanted
    .map((range) =>
      'suffix' in range
        ? { start: Math.max(0, size - range.suffix), end: size }
        : { start: range.first, end: Math.min(size, (range.last ?? size) + 1) },
    )
    .filter(({ start, end }) => start < end);
  const merged = merge(ranges);
  // Section 15.3.7.2: parts keep the order of the request, unless they were merged.
  return merged.length < ranges.length ? merged : ranges;
}

/** No byte is sent twice, or a short request could ask for a file many times over. */
function merge(ranges: readonly ByteRange[]): ByteRange[] {
  const merged: ByteRange[] = [];
  for (const range of ranges.toSorted((a, b) => a.start - b.start)) {
    const last = merged.at(-1);
    if (!last || range.start > last.end) merged.push(range);
    else merged[merged.length - 1] = { start: last.start, end: Math.max(last.end, range.end) };
  }
  return merged;
}

export function contentRange(range: ByteRange | undefined, size: number): string {
  return `bytes ${range ? `${range.start}-${range.end - 1}` : '*'}/${size}`;
}
