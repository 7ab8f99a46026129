import { readMultipart, streamMultipart } from 'pierhead/handlers';
import { describe, expect, test } from 'vitest';
import { startReader } from '../../support/violations.js';
import { bytesOf, CLOSE, form, headers, latin1, part } from './bodies.js';

/** Each gives `[name, text]` for a field and `[name, text, filename]` for a file. The cases have their files last. */
const READERS = {
  async readMultipart(request) {
    const { fields, files } = await readMultipart(request);
    const described = await Promise.all(files.map(async (file) => [file.name, await file.text(), file.filename]));
    return [...fields, ...described];
  },
  async streamMultipart(request) {
    const parts = [];
    for await (const each of streamMultipart(request)) {
      parts.push([each.name, await each.text(), ...(each.filename === undefined ? [] : [each.filename])]);
    }
    return parts;
  },
};

const HEAD = 'Content-Disposition: form-data; name=a';
const FIRST = part('name=first', '1');
const encoded = (encoding, content) => part('name=a', content, `Content-Transfer-Encoding: ${encoding}\r\n`);
const withCharset = (charset) => ({ 'content-type': `${headers['content-type']}; charset=${charset}` });

async function posting(read, compliance) {
  const send = await startReader(read, { compliance });
  return (body, more) => send({ body: bytesOf(body), headers: { ...headers, ...more } });
}

describe.each(Object.entries(READERS))('%s', (_name, read) => {
  test.each([
    ['an empty field whose empty line also precedes the boundary', `--b\r\n${HEAD}\r\n\r\n`, ''],
    ['spaces after a boundary', `--b \t \r\n${HEAD}\r\n\r\nx\r\n`, 'x'],
    ['a folded field', '--b\r\nContent-Disposition: form-data;\r\n\tname=a\r\n\r\nx\r\n', 'x'],
    ['a boundary after a bare LF, as content', part('name=a', 'x\n--b\r\ny'), 'x\n--b\r\ny'],
    ['much white space around a name', part(`name=${' '.repeat(8000)}a${' '.repeat(8000)}`, 'x'), 'x'],
  ])('every mode reads %s', async (_case, body, value) => {
    const post = await posting(read, 'RFC9112');
    const field = ['a', value];
    expect(await post([body, body, '--b-- \r\n'])).toEqual({ value: [field, field], reports: [] });
  });

  test.each([
    ['a head line with no colon', part('name=a', 'eA==', 'oops\r\nContent-Transfer-Encoding: base64\r\n'), 'no colon'],
    ['a space before a colon', part('name=a', 'x', 'Content-Type : a/b\r\n'), 'field name'],
    ['a bare CR in a head', part('name=a', 'x', 'A: b\rC: d\r\n'), 'NUL or CR'],
    ['text after a boundary', part('name=a', 'x\r\n--bx'), 'text after the boundary'],
    ['one hyphen after a boundary', part('name=a', 'x\r\n--b-x'), 'text after the boundary'],
    ['base64 with a foreign character', encoded('base64', 'eA*='), 'not base64'],
    ['base64 that is cut short', encoded('base64', 'eHl6e'), 'middle of a byte'],
  ])('no mode reads %s', async (_case, body, cause) => {
    const post = await posting(read, '*');
    const message = expect.stringContaining(cause);
    expect(await post(form(body))).toMatchObject({ status: 400, code: 'ERR_INVALID_MULTIPART', message });
  });

  test.each([
    ['name=', ' ', 'x"'],
    ['name="', '\\" ', 'x'],
    ['name=a', '; ', 'x'],
    ['name=a; filename="', '"x', ''],
  ])('a disposition of %s and 16,000 bytes of %j is refused', async (start, filler, end) => {
    const post = await posting(read);
    const disposition = start + filler.repeat(16_000 / filler.length) + end;
    expect(await post(form(part(disposition)))).toMatchObject({ status: 400, violation: 'MULTIPART_UNNAMED_PART' });
  });

  const LF = 'MULTIPART_LF_TERMINATION';
  const ENCODING = 'MULTIPART_TRANSFER_ENCODING';
  const file = (filename) => part(latin1(`name=a; ${filename}`), 'x');
  const ALLOWED_BY_DEFAULT = [
    [LF, 'LF-only lines', `--b\n${HEAD}\n\nx\ny\r\n`, ['x\ny\r']],
    [LF, 'an empty field with LF-only lines', `--b \n${HEAD}\n\n`, ['']],
    [LF, 'a head with LF between CRLF boundaries', `--b\r\n${HEAD}\n\nx\r\n`, ['x']],
    [ENCODING, 'base64', encoded('BASE64', 'Y2Fm\r\nw6k=\r\n'), ['café']],
    [ENCODING, 'base64 in pieces, the last unpadded', encoded('base64', 'YQ==Yg'), ['ab']],
    [
      ENCODING,
      'quoted-printable',
      encoded('Quoted-Printable', 'caf=C3=\r\n=a9 \t\r\n1=2 = \r\n=3D='),
      ['café\r\n1=2 ='],
    ],
    ['BAD_FORM_ENCODING', 'a Latin-1 file name', file('filename="caf\xe9.txt"'), ['x', 'café.txt']],
    ['BAD_FORM_ENCODING', 'a wrong filename*', file("filename*=utf-8''caf%E9"), ['x', 'café']],
    [
      'BAD_FORM_ENCODING',
      'a wrong charset',
      part('name=a', latin1('\xe9'), 'Content-Type: a/b; charset=utf8\r\n'),
      ['\ufffd'],
    ],
    ['UNKNOWN_CHARSET', 'an unknown charset', part('name=a', 'é', 'Content-Type: a/b; charset=utf8mb4\r\n'), ['é']],
    ['UNKNOWN_CHARSET', 'a filename* in one', file("filename*=binary''caf%C3%A9"), ['x', 'café']],
    ['MULTIPART_CONTROL_CHARACTER', 'a control character', file('filename="a\x1bb"'), ['x', 'ab']],
    ['MULTIPART_UNESCAPED_QUOTE', 'a bare quote', file('filename="5" "disk".txt"; x="y"'), ['x', '5" "disk".txt']],
  ];

  test.each(ALLOWED_BY_DEFAULT)(
    '%s: %s is read by default, and reported once',
    async (violation, _case, body, rest) => {
      const content = form(FIRST, body, body);
      const value = [
        ['first', '1'],
        ['a', ...rest],
        ['a', ...rest],
      ];
      for (const compliance of [undefined, `RFC9112,${violation}`]) {
        expect(await (await posting(read, compliance))(content)).toEqual({ value, reports: [[violation, true]] });
      }
      const [status, code] =
        violation === 'UNKNOWN_CHARSET' ? [415, 'ERR_UNSUPPORTED_CHARSET'] : [400, 'ERR_INVALID_MULTIPART'];
      for (const compliance of ['RFC9112', 'LEGACY', `SERVER_DEFAULT,-${violation}`]) {
        const refusal = await (await posting(read, compliance))(content);
        expect(refusal).toMatchObject({ status, code, violation, reports: [[violation, false]] });
      }
    },
  );

  test.each([
    ['MULTIPART_BOUNDARY_IN_PREAMBLE', ['The boundary is --b.\r\n', FIRST, CLOSE], 400],
    ['MULTIPART_UNNAMED_PART', form(part('filename=a', 'x'), '--b\r\n\r\nx\r\n', FIRST), 400],
    ['MULTIPART_UNKNOWN_TRANSFER_ENCODING', form(part('name=first', '1', 'Content-Transfer-Encoding: x-uu\r\n')), 400],
    ['UNDECODED_CONTENT_ENCODING', form(FIRST), 415, { 'content-encoding': 'gzip' }],
  ])('%s is refused unless it is allowed by name', async (violation, body, status, more) => {
    const refusal = await (await posting(read))(body, more);
    expect(refusal).toMatchObject({ status, code: 'ERR_INVALID_MULTIPART', violation, reports: [[violation, false]] });
    const allowed = await (await posting(read, `RFC9112,${violation}`))(body, more);
    expect(allowed).toEqual({ value: [['first', '1']], reports: [[violation, true]] });
  });

  test('a bare LF ends the preamble and the form', async () => {
    const { value } = await (await posting(read))(`Preamble\n--b\n${HEAD}\n\nx\n--b--\n`);
    expect(value).toEqual([['a', 'x']]);
  });

  test("the charset on the request's Content-Type applies to all text", async () => {
    const post = await posting(read, 'RFC9112');
    const inBytes = (text) =>
      form(part(latin1(`name=${text}`), latin1(text)), part(latin1(`name=f; filename=${text}`), latin1(text)));
    const inText = (text) => [
      [text, text],
      ['f', text, text],
    ];
    expect((await post(inBytes('\xe9'), withCharset('ISO-8859-1'))).value).toEqual(inText('é'));
    expect((await post(inBytes('\x93\xfa'), withCharset('Shift_JIS'))).value).toEqual(inText('日'));
    for (const wrong of ['ISO-8859-1', 'UTF-16', 'nonsense']) {
      expect((await post(inBytes('\xc3\xa9'), withCharset(wrong))).value).toEqual(inText('é'));
    }
  });

  test('a _charset_ field applies to the parts after it, and an unknown one is ignored', async () => {
    const post = await posting(read);
    const { value } = await post(form(part('name=_charset_', 'koi8-r'), part(latin1('name=\xc1'), latin1('\xc2'))));
    expect(value[1]).toEqual(['а', 'б']);
    expect(await post(form(part('name=_charset_', 'nonsense'), part('name=a', 'é')))).toEqual({
      value: [
        ['_charset_', 'nonsense'],
        ['a', 'é'],
      ],
      reports: [['UNKNOWN_CHARSET', true]],
    });
  });
});

test('readMultipart also applies a _charset_ field to the names, fields and files before it', async () => {
  const post = await posting(READERS.readMultipart, 'RFC9112');
  const before = [part(latin1('name=\xc1'), latin1('\xc2')), part(latin1('name=f; filename=\xc1'), latin1('\xc2'))];
  const { value } = await post(form(before, part('name=_charset_', 'koi8-r')));
  expect(value).toEqual([
    ['а', 'б'],
    ['_charset_', 'koi8-r'],
    ['f', 'б', 'а'],
  ]);
});
