import { HttpParser } from 'pierhead/http1';
import { expect } from 'vitest';

export const latin1 = (text) => Buffer.from(text, 'latin1');

/** A parser that writes its events down. Neighbouring content is joined, since its split follows the input's. */
export function recordingParser(kind, options = {}) {
  const events = [];
  const note =
    (name) =>
    (...args) =>
      events.push([name, ...args]);
  const parser = new HttpParser(
    {
      [kind === 'request' ? 'startRequest' : 'startResponse']: note('start'),
      header: ({ name, value }) => events.push(['header', name, value]),
      headerComplete: note('headerComplete'),
      content(bytes) {
        if (events.at(-1)[0] !== 'content') events.push(['content', '']);
        events.at(-1)[1] += Buffer.from(bytes).toString('latin1');
      },
      trailers: (fields) => events.push(['trailers', [...fields].map(({ name, value }) => [name, value])]),
      messageComplete: note('messageComplete'),
      earlyEOF: note('earlyEOF'),
      badMessage: ({ status, violation }) => events.push(['badMessage', status, violation]),
    },
    { onViolation: ({ violation, allowed }) => events.push(['violation', violation, allowed]), ...options },
  );
  return { parser, events };
}

/** The events of every message in `pieces`. `ends` closes the input afterwards. */
export function eventsOf(kind, pieces, { requestMethod, ends, ...options } = {}) {
  const { parser, events } = recordingParser(kind, options);
  parser.requestMethod = requestMethod;
  for (const bytes of pieces) {
    for (let offset = 0; offset < bytes.length; ) {
      offset = parser.parseNext(bytes, offset);
      if (parser.isComplete) parser.reset();
    }
  }
  if (ends) parser.end();
  return events;
}

/** `bytes`, cut at each of `positions`, which may be any numbers. */
export function cut(bytes, positions) {
  const edges = [0, ...positions.map((each) => each % (bytes.length + 1)).sort((a, b) => a - b), bytes.length];
  return edges.slice(1).map((end, index) => bytes.subarray(edges[index], end));
}

export const byteByByte = (bytes) => Array.from(bytes, (byte) => Uint8Array.of(byte));

export const named = (events, name) => events.filter(([each]) => each === name).map(([, ...args]) => args);

/** The events of `text`, which must be the same whole and byte by byte. */
export function parse(kind, text, options) {
  const events = eventsOf(kind, [latin1(text)], options);
  expect(eventsOf(kind, byteByByte(latin1(text)), options)).toEqual(events);
  return events;
}
