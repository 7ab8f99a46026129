import { InvalidArgumentError, quote } from '../../base/errors.js';

const SUBDOMAINS = '://*.';

/** Tests an Origin field against origins such as `https://example.test` and `https://*.example.test`. */
export function matchOrigins(patterns: readonly string[]): (origin: string) => boolean {
  const origins = patterns.map(serialize);
  const exact = new Set(origins.filter((origin) => !origin.includes(SUBDOMAINS)));
  const wildcards = origins.filter((origin) => origin.includes(SUBDOMAINS)).map((origin) => origin.split('*'));
  return (origin) =>
    exact.has(origin) ||
    wildcards.some(
      ([start = '', end = '']) =>
        origin.startsWith(start) && origin.endsWith(end) && /^[\w.-]+$/.test(origin.slice(start.length, -end.length)),
    );
}

/** As a browser writes it (RFC 6454 section 6.2): in lower case and ASCII, without a default port or a slash. */
function serialize(pattern: string): string {
  const plain = pattern.replace(SUBDOMAINS, '://');
  if (!/^[a-z][\w+.-]*:\/\/[^/?#@*]+\/?$/i.test(plain) || !URL.canParse(plain)) {
    const forms = '"https://example.test" or "https://*.example.test"';
    throw new InvalidArgumentError(`${quote(pattern)} in the origins of cors must have the form ${forms}`);
  }
  const { protocol, host } = new URL(plain);
  return `${protocol}${plain === pattern ? '//' : '//*.'}${host}`;
}
