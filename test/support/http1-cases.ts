import { readFileSync } from 'node:fs';

/** Raw requests and the answers that the default mode gives. Model-written from RFC 9110 and 9112. */
export const HTTP1_CASES = JSON.parse(readFileSync(new URL('http1-cases.json', import.meta.url), 'utf8')).map(
  (each) => ({
    ...each,
    send: each.send.replace(/\{a\*(\d+)\}/g, (_, count) => 'a'.repeat(Number(count))),
  }),
);
