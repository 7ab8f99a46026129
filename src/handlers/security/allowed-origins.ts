import { InvalidArgumentError, quote } from '../../base/errors.js';
import { parseOrigin } from '../../http/origin.js';

const SUBDOMAINS = '://*.';

/** Tests an Origin field against origins such as `https://example.test` and `https://*.example.test`. */
export function matchOrigins(owner: string, patterns: readonly string[]): (origin: string) => boolean {
  const origins = patterns.map((pattern) => serialize(owner, pattern));
  const exact = new Set(origins.filter((origin) => !origin.includes(SUBDOMAINS)));
  const wildcards = origins.filter((origin) => origin.includes(SUBDOMAINS)).map((origin) => origin.split('*'));
  const matchesWildcard = (origin: string): boolean =>
    wildcards.some(
      ([start = '', end = '']) =>
        origin.startsWith(start) && origin.endsWith(end) && /^[\w.-]+$/.test(origin.slice(start.length, -end.length)),
    );
  return (field) => {
    // Browsers send the serialized form, so most fields need no parsing.
    if (exact.has(field)) return true;
    const origin = parseOrigin(field);
    return origin !== undefined && (exact.has(origin) || matchesWildcard(origin));
  };
}

function serialize(owner: string, pattern: string): string {
  const plain = pattern.replace(SUBDOMAINS, '://');
  const origin = plain.includes('*') ? undefined : parseOrigin(plain);
  if (origin === undefined) {
    const forms = '"https://example.test" or "https://*.example.test"';
    throw new InvalidArgumentError(`${quote(pattern)} in ${owner} must have the form ${forms}`);
  }
  return plain === pattern ? origin : origin.replace('://', SUBDOMAINS);
}
