import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import * as zlib from 'node:zlib';
import { HttpClient } from 'pierhead';
import { compress } from 'pierhead/handlers';
import { listContentCodings, registerContentCoding } from 'pierhead/http';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startReader } from '../../support/violations.js';

/** Long enough to fill every buffer on the way. */
const TEXT = randomBytes(100_000).toString('hex');
const GZIP = zlib.gzipSync(TEXT);
const ZLIB = zlib.deflateSync(TEXT);
const RAW = zlib.deflateRawSync(TEXT);
const BROTLI = zlib.brotliCompressSync(TEXT, { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 1 } });
const join = (...pieces) => Buffer.concat(pieces.map((piece) => Buffer.from(piece)));
const flipped = (bytes, at) => bytes.map((byte, index) => (index === bytes.length + at ? byte ^ 1 : byte));

registerContentCoding({ name: 'own', createDecoder: () => zlib.createInflateRaw() });

/** Pierhead's client, against a `node:http` server that answers with the given body and headers. */
async function startClient(read, compliance) {
  let answer;
  const server = http.createServer((_request, response) => response.writeHead(200, answer.headers).end(answer.body));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const client = new HttpClient({ compliance });
  onTestFinished(async () => {
    await client.close();
    server.close().closeAllConnections();
  });
  return async (given) => {
    answer = given;
    const reports = [];
    const onViolation = ({ violation, allowed }) => reports.push([violation, allowed]);
    const response = await client.request(`http://127.0.0.1:${server.address().port}/`, { onViolation });
    return read(response).then(
      (value) => ({ value, reports }),
      ({ code, violation, message }) => ({ code, violation, message, reports }),
    );
  };
}

const startCompress = (read, compliance) => startReader(read, { compliance, wrap: (next) => compress({}, next) });
const text = (message) => message.text();
const coded = (coding, body) => ({ body, headers: { 'content-encoding': coding } });

describe.each([
  ['the client', startClient],
  ['compress', startCompress],
])('%s', (_side, start) => {
  test.each([
    ['x-gzip', 'X-Gzip', GZIP, TEXT],
    ['several members', 'gzip', join(GZIP, zlib.gzipSync(''), zlib.gzipSync('!')), `${TEXT}!`],
    ['zero padding after gzip', 'gzip', join(GZIP, Buffer.alloc(100_000)), TEXT],
    ['deflate with its wrapper', 'deflate', ZLIB, TEXT],
    ['deflate without its wrapper', 'deflate', RAW, TEXT],
    ['bytes after deflate', 'deflate', join(ZLIB, TEXT), TEXT],
    ['bytes after br', 'br', join(BROTLI, TEXT), TEXT],
    ['bytes after a registered coding', 'own', join(RAW, TEXT), TEXT],
    ['two codings', 'gzip, gzip', zlib.gzipSync(GZIP), TEXT],
    ...['gzip', 'deflate', 'br'].map((coding) => [`an empty body in ${coding}`, coding, '', '']),
  ])('reads %s in every mode', async (_name, coding, body, value) => {
    expect(await (await start(text, 'RFC9112'))(coded(coding, body))).toEqual({ value, reports: [] });
  });

  test('judges short content, which is decoded without a stream, by the same rules', async () => {
    const strict = await start(text, 'RFC9112');
    const [gzip, deflate, br] = [zlib.gzipSync, zlib.deflateSync, zlib.brotliCompressSync].map((each) => each('short'));
    const expanding = 'x'.repeat(200_000);
    for (const [coding, body, value] of [
      ['gzip', join(gzip, gzip, Buffer.alloc(3)), 'shortshort'],
      ['gzip', zlib.gzipSync(expanding), expanding],
      ['deflate', deflate, 'short'],
      ['deflate', zlib.deflateRawSync('short'), 'short'],
      ['br', br, 'short'],
    ]) {
      expect(await strict(coded(coding, body))).toEqual({ value, reports: [] });
    }
    for (const [coding, body, violation] of [
      ['gzip', join(gzip, 'more'), 'BYTES_AFTER_GZIP'],
      ['gzip', gzip.subarray(0, -1), 'MISSING_COMPRESSION_TRAILER'],
      ['deflate', deflate.subarray(0, -1), 'MISSING_COMPRESSION_TRAILER'],
      ['br', br.subarray(0, -1), 'TRUNCATED_COMPRESSED_CONTENT'],
    ]) {
      expect((await strict(coded(coding, body))).reports).toEqual([[violation, false]]);
    }
    for (const body of [flipped(gzip, -5), deflate]) {
      expect((await strict(coded('gzip', body))).code).toBe('ERR_CONTENT_DECODING');
    }
  });

  test.each([
    ['MISSING_COMPRESSION_TRAILER', 'gzip', [1, 4, 7, 8].map((missing) => GZIP.subarray(0, -missing))],
    ['MISSING_COMPRESSION_TRAILER', 'gzip', [join(zlib.gzipSync(''), GZIP.subarray(0, -8))]],
    ['MISSING_COMPRESSION_TRAILER', 'deflate', [1, 4].map((missing) => ZLIB.subarray(0, -missing))],
    ['BYTES_AFTER_GZIP', 'gzip', ['\n', '\x1fx', `<!-- ${TEXT} -->`].map((rest) => join(GZIP, rest))],
  ])('allows %s in %s by default', async (violation, coding, bodies) => {
    const [usual, strict] = [await start(text), await start(text, 'RFC9112')];
    for (const body of bodies) {
      expect(await usual(coded(coding, body))).toEqual({ value: TEXT, reports: [[violation, true]] });
      const refusal = { code: 'ERR_CONTENT_DECODING', violation, reports: [[violation, false]] };
      expect(await strict(coded(coding, body))).toMatchObject(refusal);
    }
  });

  const flushed = { finishFlush: zlib.constants.Z_SYNC_FLUSH };
  test.each([
    ['gzip with no last block', 'gzip', zlib.gzipSync(TEXT, flushed)],
    ['gzip cut in the header of a second member', 'gzip', join(GZIP, GZIP.subarray(0, 5))],
    ['deflate with no last block', 'deflate', zlib.deflateSync(TEXT, flushed)],
    ['raw deflate with no last block', 'deflate', zlib.deflateRawSync(TEXT, flushed)],
    [
      'br with no last block',
      'br',
      zlib.brotliCompressSync(TEXT, { finishFlush: zlib.constants.BROTLI_OPERATION_FLUSH }),
    ],
  ])('refuses %s unless that is allowed by name', async (_name, coding, body) => {
    const violation = 'TRUNCATED_COMPRESSED_CONTENT';
    expect(await (await start(text))(coded(coding, body))).toMatchObject({ code: 'ERR_CONTENT_DECODING', violation });
    const lenient = await start(text, `RFC9112,${violation}`);
    expect(await lenient(coded(coding, body))).toEqual({ value: TEXT, reports: [[violation, true]] });
  });

  test.each([
    ['a wrong CRC', 'gzip', flipped(GZIP, -8), 'checksum'],
    ['a wrong length', 'gzip', flipped(GZIP, -1), 'checksum or length'],
    ['a wrong part of a trailer', 'gzip', flipped(GZIP, -8).subarray(0, -6), 'checksum'],
    ['a wrong Adler-32', 'deflate', flipped(ZLIB, -1), 'checksum'],
    ['plain text', 'gzip', 'plain', 'gzip header'],
    ['an endless file name', 'gzip', join([0x1f, 0x8b, 8, 8, 0, 0, 0, 0, 0, 3], TEXT), 'too long'],
    [
      'an inner layer that only expands',
      'gzip, gzip',
      zlib.gzipSync(join(GZIP.subarray(0, 10), Buffer.alloc(5_000_000, '000000ffff', 'hex'))),
      'more than once',
    ],
  ])('refuses %s in every mode', async (_name, coding, body, cause) => {
    const refusal = { code: 'ERR_CONTENT_DECODING', message: expect.stringContaining(cause) };
    expect(await (await start(text, '*'))(coded(coding, body))).toMatchObject(refusal);
  });

  test('ignores labels that are no coding', async () => {
    const send = await start(text);
    for (const label of ['UTF-8', 'none', 'binary']) expect((await send(coded(label, 'é'))).value).toBe('é');
    expect((await send(coded('gzip, none', GZIP))).value).toBe(TEXT);
  });
});

describe('compress', () => {
  test.each(['UTF-8', 'lzma'])('serves a GET with no content and Content-Encoding: %s', async (label) => {
    const violation = 'SPURIOUS_CONTENT_ENCODING';
    expect(await (await startCompress(text))(coded(label))).toEqual({ value: '', reports: [[violation, true]] });
    const strict = await startCompress(text, 'RFC9112');
    expect(await strict(coded(label))).toMatchObject({ status: 415, reports: [[violation, false]] });
  });

  test('passes on content in an unknown coding, with its label, only if that is allowed by name', async () => {
    const violation = 'UNDECODED_CONTENT_ENCODING';
    const read = async (request) => [request.headers.get('content-encoding'), await request.text()];
    const request = coded('lzma, gzip', 'x');
    expect(await (await startCompress(read))(request)).toMatchObject({ status: 415, reports: [[violation, false]] });
    expect((await (await startCompress(read, `RFC9112,${violation}`))(request)).value).toEqual(['lzma, gzip', 'x']);
  });
});

describe('the client', () => {
  const both = async (response) => [await response.text(), await response.json()];
  const typed = (charset) => ({ body: '"é"', headers: { 'content-type': `application/json; charset=${charset}` } });

  test.each(['binary', 'utf8mb4'])('reads charset=%s as UTF-8, unless it is strict', async (charset) => {
    const { value, reports } = await (await startClient(both))(typed(charset));
    expect([value, reports[0]]).toEqual([
      ['"é"', 'é'],
      ['UNKNOWN_CHARSET', true],
    ]);
    const refusal = { code: 'ERR_UNSUPPORTED_CHARSET', reports: [['UNKNOWN_CHARSET', false]] };
    expect(await (await startClient(both, 'RFC9112'))(typed(charset))).toMatchObject(refusal);
  });

  test('reads UTF-8 JSON that is labelled ISO-8859-1', async () => {
    expect((await (await startClient(both))(typed('ISO-8859-1'))).value).toEqual(['"é"', 'é']);
  });
});

test('the codings can be listed', () => {
  expect(listContentCodings().map(({ name }) => name)).toEqual([
    'gzip',
    'deflate',
    'br',
    ...('createZstdDecompress' in zlib ? ['zstd'] : []),
    'own',
  ]);
});
