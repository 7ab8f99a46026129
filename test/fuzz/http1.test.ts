import { once } from 'node:events';
import http from 'node:http';
import { Duplex } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { afterAll, describe, expect } from 'vitest';
import { cut, eventsOf, latin1, named } from '../http1/events.js';
import { cuts, fuzz } from './fuzz.js';
import { STREAMS } from './http1-grammar.js';

const modes = fc.record({
  compliance: fc.constantFrom('RFC9112', 'RFC7230', 'RFC2616', '*'),
  maxHeaderSize: fc.constantFrom(60, 16_384),
});

for (const [kind, streams] of Object.entries(STREAMS)) {
  fuzz(
    `the ${kind} parser never throws, gives the same events at any split, and lets no line break through`,
    fc.property(streams, cuts, modes, (text, positions, mode) => {
      const events = eventsOf(kind, [latin1(text)], { ...mode, ends: true });
      expect(eventsOf(kind, cut(latin1(text), positions), { ...mode, ends: true })).toEqual(events);
      expect(`${['start', 'header', 'trailers'].map((name) => named(events, name))}`).not.toMatch(/[\0\r\n]/);
    }),
  );
}

/** The whole messages in `text`, as `[what starts it, content]`, and whether all of it was accepted. */
function ourMessages(kind, text) {
  const messages = [];
  let current;
  const events = eventsOf(kind, [latin1(text)], { ends: true });
  for (const [name, ...args] of events) {
    if (name === 'start') current = [kind === 'request' ? `${args[0]} ${args[1]}` : args[1], ''];
    else if (name === 'content') current[1] += args[0];
    else if (name === 'messageComplete') messages.push(current);
  }
  return { messages, isAccepted: events.at(-1)?.[0] === 'messageComplete' };
}

const silentSocket = () => new Duplex({ read() {}, write: (_bytes, _encoding, done) => done() });

function gather(message, start, into) {
  const entry = [start, ''];
  message.setEncoding('latin1').on('error', () => {});
  message.on('data', (text) => entry.splice(1, 1, entry[1] + text)).on('end', () => into.push(entry));
}

describe('beside node:http', () => {
  const compared = { request: 0, response: 0 };
  afterAll(() => expect(Math.min(compared.request, compared.response)).toBeGreaterThan(100));

  function compare(kind, ours, theirs) {
    const count = Math.min(ours.length, theirs.length);
    expect(ours.slice(0, count)).toEqual(theirs.slice(0, count));
    compared[kind] += count;
  }

  fuzz(
    'requests that both accept have the same boundaries and content',
    fc.asyncProperty(STREAMS.request, async (text) => {
      const theirs = [];
      const errors = [];
      const socket = silentSocket();
      const server = http.createServer((request) => gather(request, `${request.method} ${request.url}`, theirs));
      server.on('clientError', (error) => errors.push(error)).emit('connection', socket);
      socket.push(latin1(text));
      await nextTurn();
      const isAccepted = errors.length === 0 && !socket.destroyed;
      socket.destroy();
      const ours = ourMessages('request', text);
      compare('request', ours.messages, theirs);
      // Node reads nothing after a message that closes the connection, where our server does the same above the parser.
      if (isAccepted && ours.isAccepted && !/close|HTTP\/1\.0/i.test(text)) expect(ours.messages).toEqual(theirs);
    }),
    2000,
  );

  fuzz(
    'a response that both accept has the same content',
    fc.asyncProperty(STREAMS.response, async (text) => {
      const theirs = [];
      const socket = silentSocket();
      const call = http.get({ createConnection: () => socket }, (response) =>
        gather(response, response.statusCode, theirs),
      );
      await once(
        call.on('error', () => {}),
        'socket',
      );
      socket.push(latin1(text));
      await nextTurn();
      socket.push(null);
      await nextTurn();
      call.destroy();
      const finals = ourMessages('response', text).messages.filter(([status]) => status >= 200 || status === 101);
      compare('response', finals, theirs);
    }),
  );
});
