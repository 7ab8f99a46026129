// Compares what Pierhead and two peers make of the same bytes. A reader resolves with the content that it read, or
// with `{ refused }` and the reason.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { ROOT } from '../../support/processes.js';

const MANUAL = readFileSync(join(ROOT, 'docs/compliance.md'), 'utf8');

/** The violations in the last column of the table under `heading`. A row without a reason does not count. */
function listedUnder(heading) {
  const section = MANUAL.split(/^#+ /m).find((each) => each.startsWith(heading)) ?? '';
  return [...section.matchAll(/^\|[^|]+\| *\w[^|]+\| `(\w+)` +\|$/gm)].map(([, violation]) => violation);
}

const isRefusal = (outcome) => outcome.refused !== undefined;
const labelOf = (text) => JSON.stringify(text).slice(0, 200);

/** Both peers and Pierhead's default read the expected content. */
export async function compareOrdinary(cases, { pierhead, peers }) {
  for (const each of cases) {
    const outcomes = await Promise.all([pierhead, ...peers].map((read) => read(each)));
    expect.soft(outcomes, labelOf(each.text)).toEqual([each.content, each.content, each.content]);
  }
}

/** The peers' verdicts differ between their versions. Where both read the same content, so does Pierhead's default. */
export async function compareIrregular(cases, { pierhead, peers }) {
  let agreements = 0;
  for (const each of cases) {
    const [own, first, second] = await Promise.all([pierhead, ...peers].map((read) => read(each)));
    if (isRefusal(first) || first !== second) continue;
    agreements++;
    expect.soft(own, labelOf(each.text)).toEqual(first);
  }
  expect(agreements).toBeGreaterThan(0);
}

/** The default refuses each case and names its violation, that violation lets it in, and the manual lists just these. */
export async function checkExceptions(exceptions, heading, { pierhead, peers, allowing }) {
  expect.soft(listedUnder(heading).sort()).toEqual(Object.keys(exceptions).sort());
  for (const [violation, cases] of Object.entries(exceptions)) {
    const lenient = await allowing(violation);
    for (const each of cases) {
      expect.soft(await pierhead(each), labelOf(each.text)).toEqual({ refused: expect.stringContaining(violation) });
      expect.soft(await lenient(each), labelOf(each.text)).toEqual(each.content);
      // Newer versions of a peer may refuse it too, but an exception that no peer accepts is not one.
      expect.soft(await Promise.all(peers.map((read) => read(each))), labelOf(each.text)).toContain(each.content);
    }
  }
}

export const CHUNKS = '2\r\nhi\r\n0\r\n\r\n';
export const utf8 = (text) => Buffer.from(text).toString('latin1');
export const numbered = (count, make) => Array.from({ length: count }, (_, index) => make(index));
export const withSizeLine = (line) => `${line}\r\nhi\r\n0\r\n\r\n`;

/** Chunked forms of "hi" that are valid in both directions. */
export const VALID_CHUNKS = [
  CHUNKS,
  '1\r\nh\r\n1\r\ni\r\n0\r\n\r\n',
  '2\r\nhi\r\n000\r\n\r\n',
  '2\r\nhi\r\n0;last\r\n\r\n',
  '2\r\nhi\r\n0\r\nX-Sum: 1\r\nX-Empty:\r\n\r\n',
  ...['0002', '2;a', '2;a=b', '2;a="b;c"', `2;chunk-signature=${'f'.repeat(64)}`].map(withSizeLine),
];

/** Field lines that are valid in both directions. */
export const VALID_FIELDS = [
  'X-A:',
  'X-A: ',
  'X-A:b',
  'X-A: \t b \t',
  'X-A: b\tc',
  'X-A: b:c',
  'X-A: "open',
  'X-A: ,,',
  'X-A: caf\xe9',
  `X-A: ${utf8('日本語 à')}`,
  'X-A: 1\r\nX-A: 1\r\nx-a: 2',
  'x_under_score: 1',
  'X.Dot: 1',
  "!#$%&'*+-.^_`|~: 1",
  '1: 1',
  '__proto__: 1\r\nconstructor: 1',
  'Content-Type:',
  'Content-Type: text',
  'Content-Type: text/plain;',
  'Content-Type: text/plain; charset=',
  'Content-Type: text/plain; charset=utf8mb4',
  'Content-Type: text/plain\r\nContent-Type: text/html',
  'Content-Encoding: identity',
  'Content-Encoding:',
  'Connection:',
  'Connection: Keep-Alive',
  'Connection: keep-alive, close',
  'Connection: a"b',
  'Keep-Alive: timeout=0',
  'Keep-Alive: 300',
  'Proxy-Connection: keep-alive',
  'Date: yesterday',
  'Trailer: X-Never-Sent',
];
