import { HttpField, HttpFields, MetaData } from 'pierhead';
import { describe, expect, test } from 'vitest';
import { recordingGenerator } from './output.js';

const OK = 'HTTP/1.1 200 OK\r\n';
const RESET = 'HTTP/1.1 205 OK\r\n';
const CHUNKED = 'Transfer-Encoding: chunked\r\n\r\n';

/** Each of `contents` in a call of its own. */
function generate(kind, init, contents, { trailers, ...properties } = {}) {
  const { generator, written } = recordingGenerator();
  Object.assign(generator, properties);
  const method = kind === 'request' ? 'generateRequest' : 'generateResponse';
  const results = contents.map((content, index) =>
    generator[method](
      index === 0 ? MetaData[kind](init) : undefined,
      content,
      index === contents.length - 1,
      trailers && HttpFields.from(trailers),
    ),
  );
  return [written(), results.at(-1)];
}

describe('a response', () => {
  test.each([
    ['in one piece is sized', {}, ['é'], {}, `${OK}Content-Length: 2\r\n\r\n\xc3\xa9`, 'done'],
    ['in pieces is chunked', {}, ['a', '', 'bc'], {}, `${OK}${CHUNKED}1\r\na\r\n2\r\nbc\r\n0\r\n\r\n`, 'done'],
    ['keeps a given length', { contentLength: 2 }, ['a', 'b'], {}, `${OK}Content-Length: 2\r\n\r\nab`, 'done'],
    ['with trailers is chunked', {}, [''], { trailers: { A: 'b' } }, `${OK}${CHUNKED}0\r\nA: b\r\n\r\n`, 'done'],
    ['to HEAD has only its length', {}, ['ab'], { requestMethod: 'HEAD' }, `${OK}Content-Length: 2\r\n\r\n`, 'done'],
    ['to CONNECT has no framing', {}, [undefined], { requestMethod: 'CONNECT' }, `${OK}\r\n`, 'done'],
    ['of 204 has no length', { status: 204, contentLength: 0 }, [''], {}, 'HTTP/1.1 204 No Content\r\n\r\n', 'done'],
    ['of 205 is empty', { status: 205, reason: 'OK' }, ['a', 'b'], {}, `${RESET}Content-Length: 0\r\n\r\n`, 'done'],
    [
      'that advertises an upgrade says so in Connection',
      { fields: { Upgrade: 'h2c' } },
      [''],
      {},
      `${OK}Upgrade: h2c\r\nConnection: Upgrade\r\nContent-Length: 0\r\n\r\n`,
      'done',
    ],
    ['of 304 has no content', { status: 304, reason: 'Same' }, ['a'], {}, 'HTTP/1.1 304 Same\r\n\r\n', 'done'],
    [
      'to 1.0 ends by closing',
      { version: 'HTTP/1.0' },
      ['a', 'b'],
      {},
      `${OK}Connection: close\r\n\r\nab`,
      'shutdown-out',
    ],
    ['to 0.9 is bare', { version: 'HTTP/0.9' }, ['a'], {}, 'a', 'shutdown-out'],
    [
      'to 1.0 can persist',
      { version: 'HTTP/1.0' },
      [''],
      { persistent: true },
      `${OK}Connection: keep-alive\r\nContent-Length: 0\r\n\r\n`,
      'done',
    ],
    [
      'that says close closes',
      { fields: { Connection: 'x, Close' } },
      [''],
      {},
      `${OK}Connection: x, close\r\nContent-Length: 0\r\n\r\n`,
      'shutdown-out',
    ],
  ])('%s', (_, init, contents, properties, text, result) => {
    expect(generate('response', { status: 200, ...init }, contents, properties)).toEqual([text, result]);
  });
});

describe('a request', () => {
  test.each([
    ['GET', [undefined], '\r\n'],
    ['POST', [undefined], 'Content-Length: 0\r\n\r\n'],
    ['DELETE', ['a'], 'Content-Length: 1\r\n\r\na'],
    ['PUT', [Uint8Array.of(255), undefined], `${CHUNKED}1\r\n\xff\r\n0\r\n\r\n`],
  ])('%s with %j', (method, contents, rest) => {
    const [text] = generate('request', { method, target: '/', authority: 'a' }, contents);
    expect(text).toBe(`${method} / HTTP/1.1\r\nHost: a\r\n${rest}`);
  });

  test.each([
    [{ TE: 'trailers' }, 'TE'],
    [{ TE: 'trailers', Connection: 'te, close' }, 'te, close'],
  ])('with %j names TE in Connection, once', (fields, options) => {
    const [text] = generate('request', { target: '/', authority: 'a', fields }, [undefined]);
    expect(text).toBe(`GET / HTTP/1.1\r\nHost: a\r\nTE: trailers\r\nConnection: ${options}\r\n\r\n`);
  });

  test.each([
    [{}, 'authority'],
    [{ version: 'HTTP/1.0' }, 'needs a Content-Length'],
    [{ authority: 'a', fields: { 'Transfer-Encoding': 'gzip' } }, 'can only be chunked'],
  ])('with %j is refused', (init, message) => {
    expect(() => generate('request', { target: '/', ...init }, ['a', 'b'])).toThrow(message);
  });
});

test('states and results follow a message, from an interim head to reset()', () => {
  const { generator } = recordingGenerator();
  const step = (status, last) => [
    generator.generateResponse(status && MetaData.response({ status }), undefined, last),
    generator.state,
  ];
  expect(step(undefined, false)).toEqual(['need-info', 'start']);
  expect(step(103, false)).toEqual(['need-info', 'start']);
  expect(step(200, false)).toEqual(['continue', 'committed']);
  expect(step(undefined, true)).toEqual(['done', 'end']);
  expect(() => step(200, true)).toThrow('reset()');
  generator.reset();
  expect(step(200, true)).toEqual(['done', 'end']);
});

test.each([
  ['more', 'abc', false],
  ['less', 'a', true],
])('%s content than Content-Length says is refused, with nothing written', (_, content, last) => {
  const { generator, written } = recordingGenerator();
  const head = MetaData.response({ status: 200, fields: { 'Content-Length': 2 } });
  expect(() => generator.generateResponse(head, content, last)).toThrow('Content-Length');
  expect([written(), generator.state]).toEqual(['', 'start']);
  generator.generateResponse(head, undefined, false);
  const before = written();
  expect(() => generator.generateResponse(undefined, content, last)).toThrow('Content-Length');
  expect(written()).toBe(before);
});

test('a head that was not made by MetaData cannot split a message either', () => {
  const { generator } = recordingGenerator();
  const request = { ...MetaData.request({ target: '/', authority: 'a' }), target: '/ HTTP/1.1\r\nA: b' };
  expect(() => generator.generateRequest(request, undefined, true)).toThrow('request target');
  const response = { ...MetaData.response({ status: 200 }), reason: 'OK\r\nA: b' };
  expect(() => generator.generateResponse(response, undefined, true)).toThrow('reason phrase');
});

test('heads that share pre-encoded fields each keep their own status and order', () => {
  const [a, b] = [HttpField.preEncoded('A', '1'), HttpField.preEncoded('B', '2')];
  const heads = [
    [200, [a, b]],
    [200, [a, b]],
    [201, [a, b]],
    [200, [b, a]],
    [200, [a, new HttpField('C', '3'), b]],
    [200, Array(200).fill(a)],
  ];
  for (const [status, fields] of heads) {
    const [text] = generate('response', { status, fields }, ['']);
    const line = status === 200 ? OK : 'HTTP/1.1 201 Created\r\n';
    expect(text).toBe(`${line}${fields.map((field) => `${field}\r\n`).join('')}Content-Length: 0\r\n\r\n`);
  }
});
