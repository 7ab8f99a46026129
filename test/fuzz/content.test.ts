import * as zlib from 'node:zlib';
import fc from 'fast-check';
import { HttpCompliance, HttpFields } from 'pierhead';
import { streamMultipart } from 'pierhead/handlers';
import { expect } from 'vitest';
import { readAll } from '../../src/http/content/body.js';
import { findContentCoding } from '../../src/http/content/content-coding.js';
import { decodeContent } from '../../src/http/content/decoded-content.js';
import { latin1 } from '../http1/events.js';
import { anyByte, cuts, fuzz, mostly, mutated, repeated, sequence } from './fuzz.js';

const TYPE = { 'content-type': 'multipart/form-data; boundary=bound' };

/** The content `text`, cut at `positions` or else after every byte, with what its readers need of a request. */
function requestWith(text, positions, mode) {
  const bytes = latin1(text);
  const ends = positions?.map((at) => at % (bytes.length + 1)).sort((a, b) => a - b) ?? [...bytes.keys()];
  const chunks = [0, ...ends].map((start, index) => bytes.subarray(start, ends[index]));
  const compliance = HttpCompliance.from(mode);
  return {
    headers: HttpFields.from(TYPE),
    maxHeaderSize: 150,
    maxBodySize: 10_000,
    compliance,
    checkViolation: (violation, details) => compliance.tolerate(violation, details, undefined),
    read: () => ({ bytes: chunks.shift() ?? latin1(''), last: chunks.length === 0 }),
    demand: (callback) => queueMicrotask(callback),
    fail() {},
  };
}

/** A refusal as a value. Any other error is a finding. */
function refusal(error) {
  if (error.status === undefined) throw error;
  return { refused: error.status };
}

async function partsOf(request) {
  const parts = [];
  try {
    for await (const part of streamMultipart(request)) {
      parts.push([part.name, part.filename, Buffer.from(await part.bytes()).toString('latin1')]);
    }
    return { parts };
  } catch (error) {
    return { parts, ...refusal(error) };
  }
}

const madeOf = (...pieces) => repeated(fc.constantFrom(...pieces), 8);
const nearBoundaries = madeOf(
  '\r',
  '\n',
  '\r\n',
  '-',
  '--',
  '\r\n--',
  '\r\n--boun',
  'x--bound',
  '\xff',
  '=',
  '=4',
  '1',
  ' ',
);

const forms = fc.constantFrom('\r\n', '\r\n', '\n').chain((usual) => {
  const end = mostly(usual, '\n', '\r\n', '\r', '');
  const encoded = (name, content) => sequence(`Content-Transfer-Encoding: ${name}`, end, end, content);
  const part = sequence(
    '--bound',
    mostly('', ' ', ' \t', '-', 'x'),
    end,
    'Content-Disposition: form-data; name=',
    mostly(fc.constantFrom('a', '"a"', '"a\\"', '_charset_'), '"', ' '.repeat(150)),
    fc.constantFrom('', '; filename="\xe9"', '; filename="a"b"', ";\r\n filename*=utf-8''%41"),
    end,
    fc.oneof(
      sequence(end, nearBoundaries),
      encoded('quoted-printable', nearBoundaries),
      encoded('base64', madeOf('QUJD', 'QQ==', 'QUI=', '\r\n', 'QQ')),
    ),
    end,
  );
  const start = fc.constantFrom('', '', '\xef\xbb\xbf', usual, `text${usual}`, `a --bound${usual}`);
  return sequence(start, repeated(part, 3), '--bound--', fc.constantFrom('', usual, `${usual}--bound${usual}`));
});

fuzz(
  'multipart content gives the same parts, or the same refusal, wherever it is cut',
  fc.asyncProperty(
    mutated(forms),
    cuts,
    fc.constantFrom('RFC9112', 'SERVER_DEFAULT', '*'),
    async (text, positions, mode) => {
      const whole = await partsOf(requestWith(text, [], mode));
      expect(await partsOf(requestWith(text, positions, mode))).toEqual(whole);
      expect(await partsOf(requestWith(text, undefined, mode))).toEqual(whole);
    },
  ),
);

const names = madeOf('a', ' ', ';', '=', '"', '%', 'é', '日', "'").map((name) => `n${name}`);
const contents = repeated(fc.oneof(anyByte, nearBoundaries), 6).filter(
  (text) => !`\r\n${text}`.includes('\r\n--bound'),
);

fuzz(
  "files that Node's FormData writes are read as Response.formData() reads them",
  fc.asyncProperty(
    fc.array(fc.tuple(names, names, contents), { minLength: 1, maxLength: 4 }),
    cuts,
    async (files, positions) => {
      const data = new FormData();
      for (const [name, filename, content] of files) data.append(name, new Blob([latin1(content)]), filename);
      const written = new Response(data);
      const boundary = written.headers.get('content-type').split('boundary=')[1];
      const bytes = Buffer.from(await written.arrayBuffer());
      const theirs = [];
      for (const [name, file] of await new Response(bytes, { headers: written.headers }).formData()) {
        theirs.push([name, file.name, Buffer.from(await file.arrayBuffer()).toString('latin1')]);
      }
      const request = requestWith(bytes.toString('latin1').replaceAll(boundary, 'bound'), positions, 'RFC9112');
      expect(await partsOf({ ...request, maxHeaderSize: 1000 })).toEqual({ parts: theirs });
    },
  ),
  300,
);

const compressed = (compress) =>
  fc.tuple(nearBoundaries, fc.nat(9)).map(([text, level]) => compress(latin1(text), { level }).toString('latin1'));

/** With any of the optional fields of a header: its CRC, an extra field, a name and a comment. */
const gzipMembers = fc.tuple(compressed(zlib.gzipSync), fc.nat(31)).map(([member, flags]) => {
  const fields = (flags & 4 ? '\x02\0\0x' : '') + (flags & 8 ? 'name\0' : '') + (flags & 16 ? '\0' : '');
  const header = member.slice(0, 3) + String.fromCharCode(flags) + member.slice(4, 10) + fields;
  const crc = zlib.crc32(latin1(header), 0);
  return header + (flags & 2 ? String.fromCharCode(crc & 255, (crc >> 8) & 255) : '') + member.slice(10);
});

fuzz(
  "strict gzip and deflate accept what Node's zlib does, wherever they are cut",
  fc.asyncProperty(
    fc.oneof(
      fc.tuple(fc.constant('gzip'), mutated(repeated(gzipMembers, 3))),
      fc.tuple(fc.constant('deflate'), mutated(compressed(zlib.deflateSync))),
    ),
    cuts,
    async ([coding, text], positions) => {
      if (text === '') return;
      const inflate = (text.charCodeAt(0) & 15) === 8 ? zlib.inflateSync : zlib.inflateRawSync;
      let theirs = { refused: 400 };
      try {
        theirs = (coding === 'gzip' ? zlib.gunzipSync : inflate)(latin1(text)).toString('latin1');
      } catch {}
      const request = requestWith(text, positions, 'RFC9112');
      const ours = readAll(decodeContent(request, [findContentCoding(coding)], request), 1e6, Error);
      expect(await ours.then((bytes) => bytes.toString('latin1'), refusal)).toEqual(theirs);
    },
  ),
);
