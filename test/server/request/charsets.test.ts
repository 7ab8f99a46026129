import { describe, expect, test } from 'vitest';
import { startReader } from '../../support/violations.js';

const FORM = 'application/x-www-form-urlencoded';
const latin1 = (text) => Buffer.from(text, 'latin1');
const posted = (body, type = FORM, more = {}) => ({ body, headers: { 'content-type': type, ...more } });

const query = (request) => Object.fromEntries(request.query);
const form = async (request) => Object.fromEntries(await request.form());
const parameters = async (request) => Object.fromEntries(await request.parameters());
const text = (request) => request.text();
const json = (request) => request.json();

const INVALID = { status: 400, code: 'ERR_INVALID_FORM' };
const UNSUPPORTED = { status: 415, code: 'ERR_UNSUPPORTED_CHARSET' };

describe('one bad piece costs only that piece', () => {
  test.each([
    ['BAD_QUERY_ENCODING', query, { path: '/?from=caf%E9&page=2' }, { from: 'caf\ufffd', page: '2' }, INVALID],
    ['BAD_QUERY_ENCODING', parameters, { path: '/?%ff=%C3&b=%C3%A9' }, { '\ufffd': '\ufffd', b: 'é' }, INVALID],
    ['BAD_FORM_ENCODING', form, posted('a=Zo%EB&b=%C3%A9'), { a: 'Zo\ufffd', b: 'é' }, INVALID],
    ['BAD_FORM_ENCODING', form, posted('a=%93&b=%93%FA', `${FORM};charset=sjis`), { a: '\ufffd', b: '日' }, INVALID],
    ['BAD_FORM_ENCODING', form, posted(Buffer.from('\ufeffa=\ud800&b=é', 'utf16le')), { a: '\ufffd', b: 'é' }, INVALID],
    ['NUL_IN_FORM', form, posted('a=x\0y&b=2'), { a: 'x\0y', b: '2' }, INVALID],
    [
      'UNKNOWN_CHARSET',
      query,
      { path: '/?_charset_=nonsense&a=%C3%A9' },
      { _charset_: 'nonsense', a: 'é' },
      UNSUPPORTED,
    ],
    ['UNKNOWN_CHARSET', form, posted('a=%C3%A9&_charset_=nonsense'), { _charset_: 'nonsense', a: 'é' }, UNSUPPORTED],
    [
      'UNKNOWN_CHARSET',
      form,
      posted('a=%E9&_charset_=l1', `${FORM};charset=binary`),
      { _charset_: 'l1', a: 'é' },
      UNSUPPORTED,
    ],
    ['UNKNOWN_CHARSET', text, posted('é', 'text/plain; charset=binary'), 'é', UNSUPPORTED],
    ['UNKNOWN_CHARSET', json, posted('"é"', 'application/json; charset=utf8mb4'), 'é', UNSUPPORTED],
    [
      'SPURIOUS_CONTENT_ENCODING',
      form,
      posted('a=1', FORM, { 'content-encoding': 'UTF-8' }),
      { a: '1' },
      { status: 415 },
    ],
  ])('%s, case %#', async (violation, read, request, value, refusal) => {
    for (const compliance of [undefined, `RFC9112,${violation}`]) {
      const send = await startReader(read, { compliance });
      expect(await send(request)).toEqual({ value, reports: [[violation, true]] });
    }
    for (const compliance of ['RFC9112', 'LEGACY', `SERVER_DEFAULT,-${violation}`]) {
      const send = await startReader(read, { compliance });
      expect(await send(request)).toMatchObject({ ...refusal, violation, reports: [[violation, false]] });
    }
  });
});

test('a form in UTF-16 that does not say so is refused unless that is allowed by name', async () => {
  const violation = 'UNDECLARED_UTF16_FORM';
  const usual = await startReader(form);
  const lenient = await startReader(form, { compliance: `RFC9112,${violation}` });
  for (const body of [Buffer.from('a=é', 'utf16le'), Buffer.from('a=é', 'utf16le').swap16()]) {
    expect(await usual(posted(body))).toMatchObject({ ...INVALID, violation });
    expect(await lenient(posted(body))).toEqual({ value: { a: 'é' }, reports: [[violation, true]] });
  }
});

test.each([
  ['UTF-8 labelled ISO-8859-1', '"é"', 'application/json; charset=ISO-8859-1'],
  ['UTF-8 labelled UTF-16', '"é"', 'application/problem+json; charset=utf-16'],
  ['true ISO-8859-1', latin1('"\xe9"'), 'application/json; charset=ISO-8859-1'],
  ['true UTF-16', Buffer.from('"\\u00e9"', 'utf16le'), 'application/json; charset=utf-16le'],
])('JSON is read as %s', async (_name, body, type) => {
  const send = await startReader(async (request) => [await json(request), JSON.parse(await text(request))]);
  expect((await send(posted(body, type))).value).toEqual(['é', 'é']);
});

test('text that is not labelled as JSON keeps its charset, unless it is read as JSON', async () => {
  const send = await startReader(async (request) => [await json(request), await text(request)]);
  expect((await send(posted('"é"', 'text/plain; charset=ISO-8859-1'))).value).toEqual(['é', '"Ã©"']);
});
