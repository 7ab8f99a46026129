import { BadMessageError, HttpHeader } from 'pierhead';
import { HttpParser } from 'pierhead/http1';
import { describe, expect, test } from 'vitest';
import { HTTP1_CASES } from '../support/http1-cases.js';
import { eventsOf, latin1, named, parse, recordingParser } from './events.js';

const GET = 'GET / HTTP/1.1\r\nHost: a\r\n';
const POST = 'POST / HTTP/1.1\r\nHost: a\r\n';
const OK = 'HTTP/1.1 200 OK\r\n';
const CHUNKED = 'Transfer-Encoding: chunked\r\n\r\n';

describe('requests', () => {
  test('give their events in order, with known names in the usual spelling', () => {
    const text = `POST /a?b HTTP/1.1\r\nhOsT:a\r\nX-Own: \t caf\xe9\xa0 \r\n${CHUNKED}2;x="a;b"\r\nhe\r\n3\r\nllo\r\n0\r\nSum: 1\r\nContent-Length: 9\r\n\r\n`;
    expect(parse('request', text)).toEqual([
      ['start', 'POST', '/a?b', 'HTTP/1.1'],
      ['header', 'Host', 'a'],
      ['header', 'X-Own', 'caf\xe9\xa0'],
      ['header', 'Transfer-Encoding', 'chunked'],
      ['headerComplete'],
      ['content', 'hello'],
      ['trailers', [['Sum', '1']]],
      ['messageComplete'],
    ]);
  });

  test('every known name is recognised in any case, and no name that is one bit away', () => {
    const nameIn = (spelling) => named(eventsOf('response', [latin1(`${OK}${spelling}: 1\r\n\r\n`)]), 'header')[0]?.[0];
    const known = new Map(Object.values(HttpHeader).map((name) => [name.toLowerCase(), name]));
    for (const name of known.values()) {
      expect([nameIn(name.toUpperCase()), nameIn(name.toLowerCase())]).toEqual([name, name]);
      for (let index = 0; index < name.length; index++) {
        const near = [...name].with(index, String.fromCharCode(name.charCodeAt(index) ^ 1)).join('');
        expect(nameIn(near)).toBe(/[@,{[]/.test(near) ? undefined : (known.get(near.toLowerCase()) ?? near));
      }
    }
  });

  test('each byte is judged alike at each place in a field line, whole and split', () => {
    const line = 'X-Name: values';
    for (let code = 0; code < 256; code++) {
      for (let index = 0; index < line.length; index++) {
        parse('request', `${GET}${[...line].with(index, String.fromCharCode(code)).join('')}\r\n\r\n`);
      }
    }
  });

  // Expectations are the server's business.
  test.each(HTTP1_CASES.filter(({ name }) => name !== 'unknown expectation'))(
    '$name',
    ({ send, responses, tolerated }) => {
      const events = parse('request', send);
      const accepted = responses.filter(({ status }) => status === 200);
      const refusals = responses.slice(accepted.length).map(({ status }) => [status, tolerated?.violation]);
      expect(named(events, 'badMessage')).toEqual(refusals);
      expect(named(events, 'messageComplete').length).toBeGreaterThanOrEqual(accepted.length);
      if (!tolerated) return;
      const lenient = parse('request', send, { compliance: `RFC9112,${tolerated.violation}` });
      expect(named(lenient, 'violation')).toContainEqual([tolerated.violation, true]);
      expect(named(lenient, 'content').join('')).toBe(tolerated.body);
      expect(lenient.at(-1)).toEqual(['messageComplete']);
    },
  );

  test.each([
    ['CASE_INSENSITIVE_METHOD', 'get / HTTP/1.0\r\n\r\n', ['start', 'GET', '/', 'HTTP/1.0'], 'get'],
    ['CASE_SENSITIVE_FIELD_NAME', 'GET / HTTP/1.0\r\nhOsT: a\r\n\r\n', ['header', 'hOsT', 'a'], 'Host'],
  ])('%s changes a spelling, and is reported', (violation, text, lenientEvent, strictSpelling) => {
    const events = parse('request', text, { compliance: `RFC9112,${violation}` });
    expect(events).toContainEqual(lenientEvent);
    expect(events).toContainEqual(['violation', violation, true]);
    expect(parse('request', text).flat()).toContain(strictSpelling);
  });

  test.each([
    ['its start line', 'GET / HT'],
    ['its head', GET],
    ['sized content', `${POST}Content-Length: 3\r\n\r\nab`],
    ['a chunk', `${POST}${CHUNKED}3\r\nab`],
    ['its trailers', `${POST}${CHUNKED}0\r\nA: b\r\n`],
  ])('cut off in %s give earlyEOF', (_, text) => {
    const events = parse('request', text, { ends: true });
    expect(events.at(-1)).toEqual(['earlyEOF']);
    expect(named(events, 'messageComplete')).toEqual([]);
  });

  test('an end between two is no early one', () => {
    expect(parse('request', `${GET}\r\n`, { ends: true }).at(-1)).toEqual(['messageComplete']);
  });

  test.each([
    ['head', (padding) => `${GET}X: ${padding}\r\n\r\n`, '', 431],
    ['trailers', (padding) => `X: ${padding}\r\n\r\n`, `${POST}${CHUNKED}0\r\n`, 431],
    ['chunk size line', (padding) => `1;${padding}\r\n`, `${POST}${CHUNKED}`, 400],
  ])('the %s may fill maxHeaderSize, and no more', (_, section, before, status) => {
    const ofSize = (size) => before + section('a'.repeat(size - section('').length));
    expect(named(parse('request', ofSize(100), { maxHeaderSize: 100 }), 'badMessage')).toEqual([]);
    expect(parse('request', ofSize(101), { maxHeaderSize: 100 }).at(-1)).toEqual(['badMessage', status, undefined]);
  });

  test.each([
    ['extensions', `1;${'a'.repeat(60)}\r\nx\r\n`],
    ['zeros', `${'0'.repeat(60)}1\r\nx\r\n`],
  ])('%s that dwarf their chunks count against maxHeaderSize together', (_, chunk) => {
    const events = parse('request', `${POST}${CHUNKED}${chunk.repeat(3)}`, { maxHeaderSize: 100 });
    expect(events.at(-1)).toEqual(['badMessage', 400, undefined]);
  });

  test.each([
    ['a signature on each chunk', `40;signature=${'a'.repeat(64)}\r\n${'x'.repeat(64)}\r\n`],
    ['chunks of one byte', '00000001;a=b\r\nx\r\n'],
  ])('%s can go on for ever', (_, chunk) => {
    const events = parse('request', `${POST}${CHUNKED}${chunk.repeat(100)}0\r\n\r\n`, { maxHeaderSize: 100 });
    expect(events.at(-1)).toEqual(['messageComplete']);
  });

  test.each([
    ['[::ffff:1.2.3.4]:80', 'messageComplete'],
    ['caf%C3%A9.test:80', 'messageComplete'],
    ['[:]', 'badMessage'],
    ['[1::2::3]', 'badMessage'],
    ['a%zz', 'badMessage'],
    ['a%', 'badMessage'],
  ])('the Host %s ends in %s', (host, event) => {
    expect(parse('request', `GET / HTTP/1.1\r\nHost: ${host}\r\n\r\n`).at(-1)[0]).toBe(event);
  });

  test('endless empty lines count against maxHeaderSize', () => {
    expect(named(parse('request', '\r\n'.repeat(51), { maxHeaderSize: 100 }), 'badMessage')).toHaveLength(1);
  });
});

describe('responses', () => {
  const outline = (events) => events.filter(([name]) => !name.startsWith('header')).map((event) => event.join(' '));
  const START = 'start HTTP/1.1 200 OK';

  test.each([
    ['sized', `${OK}Content-Length: 2\r\n\r\nhi`, {}, [START, 'content hi', 'messageComplete']],
    ['chunked', `${OK}${CHUNKED}2\r\nhi\r\n0\r\n\r\n`, {}, [START, 'content hi', 'messageComplete']],
    ['close-delimited, still open', `${OK}\r\nhi`, {}, [START, 'content hi']],
    ['close-delimited', `${OK}\r\nhi`, { ends: true }, [START, 'content hi', 'messageComplete']],
    ['truncated', `${OK}Content-Length: 3\r\n\r\nhi`, { ends: true }, [START, 'content hi', 'earlyEOF']],
    ['to HEAD', `${OK}Content-Length: 2\r\n\r\n`, { requestMethod: 'HEAD' }, [START, 'messageComplete']],
    ['to CONNECT', `${OK}${CHUNKED}`, { requestMethod: 'CONNECT' }, [START, 'messageComplete']],
    [
      'to CONNECT, with a bad length',
      `${OK}Content-Length: -1\r\n\r\n`,
      { requestMethod: 'CONNECT' },
      [START, 'messageComplete'],
    ],
    ['204', 'HTTP/1.1 204\r\n\r\n', {}, ['start HTTP/1.1 204 ', 'messageComplete']],
    ['304', 'HTTP/1.0 304 Same\r\nContent-Length: 9\r\n\r\n', {}, ['start HTTP/1.0 304 Same', 'messageComplete']],
    [
      'interim, then to HEAD',
      `HTTP/1.1 103 Hints\r\nLink: </a>\r\n\r\n${OK}Content-Length: 2\r\n\r\n`,
      { requestMethod: 'HEAD' },
      ['start HTTP/1.1 103 Hints', 'messageComplete', START, 'messageComplete'],
    ],
    [
      'refusing a CONNECT',
      'HTTP/1.1 403 No\r\nContent-Length: 2\r\n\r\nno',
      { requestMethod: 'CONNECT' },
      ['start HTTP/1.1 403 No', 'content no', 'messageComplete'],
    ],
  ])('%s', (_, text, options, expected) => {
    expect(outline(parse('response', text, options))).toEqual(expected);
  });

  test.each([
    ['HTTP/1.1 20 OK', undefined],
    ['HTTP/1.1 2000 OK', undefined],
    ['HTTP/1.1 099 OK', undefined],
    ['HTTP/1.1  200 OK', 'START_LINE_WHITESPACE'],
    ['ICY 200 OK', undefined],
    ['HTTP/1.1 200 \0', 'CONTROL_CHARACTER_IN_REASON'],
  ])('the status line %j is refused with 502', (line, violation) => {
    const reports = violation ? [['violation', violation, false]] : [];
    expect(parse('response', `${line}\r\n\r\n`)).toEqual([...reports, ['badMessage', 502, violation]]);
  });

  test.each([
    ['LF_HEADER_TERMINATION', 'HTTP/1.1 200 OK\nContent-Length: 2\n\nhi', `${OK}A : b\n\n`],
    ['CHUNK_SIZE_WHITESPACE', `${OK}${CHUNKED}2  \r\nhi\r\n0\r\n\r\n`, `${OK}${CHUNKED}0x5\r\n`],
    ['CONTROL_CHARACTER_IN_FIELD_VALUE', `${OK}A: \x01\r\nContent-Length: 2\r\n\r\nhi`, `${OK}A: \0\r\n\r\n`],
    ['CONTROL_CHARACTER_IN_FIELD_VALUE', `${OK}A: \x7f\r\nContent-Length: 2\r\n\r\nhi`, `${OK}A: a\rb\r\n\r\n`],
  ])('%s is allowed by name, and every other check stays', (violation, tolerable, stillBad) => {
    const compliance = `RFC9112,${violation}`;
    expect(parse('response', tolerable).at(-1)).toEqual(['badMessage', 502, violation]);
    expect(parse('response', tolerable, { compliance }).slice(-2)).toEqual([['content', 'hi'], ['messageComplete']]);
    expect(parse('response', stillBad, { compliance }).at(-1)[0]).toBe('badMessage');
  });
});

// node:http does not take these for chunked, and so would cut the messages elsewhere.
test.each(['chunked,', 'chunked , ', 'chunked\r\nTransfer-Encoding:'])(
  'Transfer-Encoding: %j ends in an empty element, and is refused in every mode',
  (value) => {
    const rest = `Transfer-Encoding: ${value}\r\n\r\n2\r\nhi\r\n0\r\n\r\n`;
    for (const compliance of ['RFC9112', '*']) {
      expect(parse('request', POST + rest, { compliance }).at(-1)).toEqual(['badMessage', 400, undefined]);
      expect(parse('response', OK + rest, { compliance }).at(-1)).toEqual(['badMessage', 502, undefined]);
    }
  },
);

describe('parseNext', () => {
  test.each([
    ['request', `${GET}Connection: upgrade\r\nUpgrade: x\r\n\r\n`],
    ['response', 'HTTP/1.1 101 Switching\r\nUpgrade: x\r\n\r\n'],
  ])('stops at the end of a %s, so that the bytes after an upgrade are left', (kind, head) => {
    const { parser } = recordingParser(kind);
    const bytes = latin1(`${head}\x81\x00`);
    expect(parser.parseNext(bytes, 0)).toBe(head.length);
    expect(parser.parseNext(bytes, head.length)).toBe(head.length);
    expect(parser.isComplete).toBe(true);
  });

  test('stops at each pause(), and goes on from there', () => {
    const seen = [];
    const pausing = (name) => () => {
      seen.push(name);
      parser.pause();
    };
    const names = ['startRequest', 'header', 'headerComplete', 'content', 'messageComplete'];
    const parser = new HttpParser(Object.fromEntries(names.map((name) => [name, pausing(name)])));
    const bytes = latin1(`${POST}Content-Length: 2\r\n\r\nhi`);
    let offset = 0;
    for (let calls = 1; calls <= 6; calls++) {
      offset = parser.parseNext(bytes, offset);
      expect(seen).toHaveLength(calls);
    }
    expect(seen).toEqual(names.toSpliced(1, 0, 'header'));
    expect([offset, parser.isComplete]).toEqual([bytes.length, true]);
  });

  test('keeps partial input, so that the caller may reuse its buffer', () => {
    const { parser, events } = recordingParser('request');
    const buffer = new Uint8Array(new ArrayBuffer(40), 3, 20);
    for (const piece of ['GET /aa HTTP/1.1\r\nHo', 'st: b\r\nX-Own: cc\r\n\r\n']) {
      buffer.set(latin1(piece));
      parser.parseNext(buffer, 0);
    }
    expect(named(events, 'header').flat()).toEqual(['Host', 'b', 'X-Own', 'cc']);
  });

  test('a refusal names the violation and the offset, and later input is discarded', () => {
    const errors = [];
    const parser = new HttpParser({ startRequest() {}, badMessage: (error) => errors.push(error) });
    parser.parseNext(latin1(`${GET}A : b\r\n\r\n`));
    expect(parser.parseNext(latin1(`${GET}\r\n`))).toBe(GET.length + 2);
    expect(errors).toMatchObject([
      { offset: GET.length, message: expect.stringMatching('WHITESPACE_AFTER_FIELD_NAME') },
    ]);
  });

  test("a handler refuses with a BadMessageError; its other errors are the caller's", () => {
    const parseWith = (error, badMessage) =>
      new HttpParser({
        startRequest() {
          throw error;
        },
        badMessage,
      }).parseNext(latin1(GET));
    const statuses = [];
    parseWith(new BadMessageError('Not that', { status: 405 }), ({ status }) => statuses.push(status));
    expect(statuses).toEqual([405]);
    expect(() => parseWith(new RangeError('a bug'))).toThrow(RangeError);
  });
});

test.each([
  [`${GET}\r\n`, true],
  [`${GET}Connection: a, Close\r\n\r\n`, false],
  ['GET / HTTP/1.0\r\n\r\n', false],
  ['GET / HTTP/1.0\r\nConnection: Keep-Alive\r\n\r\n', true],
  [`${GET}\n`, false],
])('after %j the connection persists: %s', (text, expected) => {
  const { parser } = recordingParser('request', { compliance: '*' });
  parser.parseNext(latin1(text));
  expect([parser.isComplete, parser.isPersistent]).toEqual([true, expected]);
});

test('a parser needs one start event, and known options', () => {
  expect(() => new HttpParser({})).toThrow('either startRequest or startResponse');
  expect(() => new HttpParser({ startRequest() {} }, { maxHeadSize: 1 })).toThrow('Did you mean "maxHeaderSize"?');
});
