import { is, type Rule } from '../../base/options.js';

type QueryValue = string | number | bigint | boolean | null | undefined;

/** Parameters to add to a URL. An array repeats its name, and `null` and `undefined` are left out. */
export type Query =
  | Readonly<Record<string, QueryValue | readonly QueryValue[]>>
  | readonly (readonly [string, QueryValue])[]
  | URLSearchParams
  | string;

const isValue = (value: unknown): boolean =>
  value === null || ['string', 'number', 'bigint', 'boolean', 'undefined'].includes(typeof value);

const isPair = (pair: unknown): boolean =>
  Array.isArray(pair) && pair.length === 2 && typeof pair[0] === 'string' && isValue(pair[1]);

function isQuery(query: unknown): boolean {
  if (typeof query === 'string' || query instanceof URLSearchParams) return true;
  if (Array.isArray(query)) return query.every(isPair);
  // A Map or a Date would pass as an object with no entries.
  const isRecord = Object.prototype.toString.call(query) === '[object Object]';
  return (
    isRecord &&
    Object.values(query as object)
      .flat()
      .every(isValue)
  );
}

export const QUERY_RULE: Rule = is.rule(
  'an object of strings, numbers, booleans or arrays of those, or pairs, a string or URLSearchParams',
  isQuery,
);

/** Adds `query` after the parameters that `target` has, which stay as they are written. */
export function withQuery(target: string, query: Query): string {
  // A space as %20: every server reads that, and not every server reads a plus sign.
  const added = String(parametersOf(query)).replaceAll('+', '%20');
  if (added === '') return target;
  if (!target.includes('?')) return `${target}?${added}`;
  return target.endsWith('&') || target.indexOf('?') === target.length - 1 ? target + added : `${target}&${added}`;
}

function parametersOf(query: Query): URLSearchParams {
  if (typeof query === 'string' || query instanceof URLSearchParams) return new URLSearchParams(query);
  const parameters = new URLSearchParams();
  const entries: readonly (readonly [string, unknown])[] = Array.isArray(query) ? query : Object.entries(query);
  for (const [name, values] of entries) {
    for (const value of [values].flat()) if (value !== null && value !== undefined) parameters.append(name, `${value}`);
  }
  return parameters;
}
