import { randomBytes, randomInt } from 'node:crypto';

/** What all requests have in common. */
export const BROWSER_HEADERS = {
  'User-Agent': 'Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/126.0.0.0 Safari/537.36',
  Accept: 'text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8',
  'Accept-Encoding': 'gzip, deflate, br',
  'Accept-Language': 'en-GB,en;q=0.9',
  'Sec-Fetch-Site': 'none',
  'Sec-Fetch-Mode': 'navigate',
  'Cache-Control': 'max-age=0',
};

const hex = (length) => randomBytes(length / 2).toString('hex');

/** What differs from one request to the next. */
export function randomRequest() {
  return {
    path: `/items/${randomInt(1, 100_000)}?ref=${hex(4)}`,
    headers: { Cookie: `session=${hex(24)}; theme=dark; seen=${hex(6)}`, traceparent: `00-${hex(32)}-${hex(16)}-01` },
  };
}

/** A head in HTTP/1.1. */
export function randomHead() {
  const { path, headers } = randomRequest();
  const fields = Object.entries({ Host: 'a.test', ...BROWSER_HEADERS, ...headers }).map((field) => field.join(': '));
  return [`GET ${path} HTTP/1.1`, ...fields, '', ''].join('\r\n');
}
