import fc from 'fast-check';
import { anyByte, mostly, mutated, repeated, sequence } from './fuzz.js';

const end = mostly('\r\n', '\n', '\r', '\r\r\n', ' \r\n', '\r\n ', '\r\n\t');
const colon = mostly(': ', ':', ' : ', ':\t', '\t:', '');
const line = (name, value) => sequence(name, colon, value, end);

/** Content that looks like a message is what a smuggler sends. */
const content = repeated(
  fc.oneof(anyByte, fc.constantFrom('\r\n', '0\r\n\r\n', 'GET /x HTTP/1.1\r\nHost: a\r\n\r\n')),
  6,
);

const spelled = (digits) =>
  mostly(
    digits,
    `0${digits}`,
    `+${digits}`,
    `-${digits}`,
    `0x${digits}`,
    `${digits} `,
    `${digits},${digits}`,
    `${digits}0`,
    '',
    'f'.repeat(17),
  );

const lengthField = (length) =>
  line(mostly('Content-Length', 'content-length', 'Content_Length'), spelled(`${length}`));

const codingField = line(
  mostly('Transfer-Encoding', 'TRANSFER-ENCODING'),
  mostly(
    'chunked',
    'Chunked',
    'gzip, chunked',
    'chunked, gzip',
    'chunked,',
    ',chunked',
    'identity',
    '"chunked"',
    'chunked;a=b',
    'xchunked',
    '',
  ),
);

const otherField = fc.oneof(
  {
    weight: 8,
    arbitrary: line(fc.constantFrom('X-A', 'Accept', 'TE', 'Cookie'), fc.stringMatching(/^[ -~\xa0]{0,20}$/)),
  },
  line('Connection', fc.constantFrom('keep-alive', 'close', 'a, close')),
);
const fields = repeated(
  mostly(otherField, 'Content-Length: 3\r\n', 'Transfer-Encoding: chunked\r\n', 'Host: b\r\n'),
  3,
);

const extension = mostly('', ';a', ';a=b', '; a = "b\\""', ';a="', ';a="\r\n"', ';', ';\n');
const chunk = content.chain((data) =>
  data ? sequence(spelled(data.length.toString(16)), extension, end, data, end) : fc.constant(''),
);

const framedContent = fc.oneof(
  end,
  content.chain((data) => sequence(lengthField(data.length), fields, end, data)),
  sequence(codingField, fields, end, repeated(chunk, 3), spelled('0'), extension, end, fields, end),
);

const space = mostly(' ', '  ', '\t', '');
const version = mostly('HTTP/1.1', 'HTTP/1.0', 'HTTP/1.2', 'HTTP/2.0', 'http/1.1', '');

const request = sequence(
  mostly('', '\r\n', '\n'),
  mostly(fc.constantFrom('GET', 'POST', 'HEAD'), 'get', 'OPTIONS', 'CONNECT'),
  space,
  mostly(fc.constantFrom('/', '/a?b'), '*', 'http://a/b', 'a:1', '/a b', '/#'),
  space,
  version,
  end,
  mostly('Host: a\r\n', ''),
  fields,
  framedContent,
);

const response = sequence(
  version,
  space,
  mostly('200', '103', '204', '304', '20', '999'),
  mostly(' OK', '', ' '),
  end,
  fields,
  framedContent,
);

/** Streams of nearly valid messages, by kind. */
export const STREAMS = {
  request: mutated(sequence(request, repeated(request, 2))),
  response: mutated(sequence(response, repeated(response, 1))),
};
