import { rmSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { loadSpec } from '../../codegen/load.js';
import type { JsonPath } from '../../codegen/problems.js';
import { CHECKOUT, problemsOf, Scratch } from './scratch.js';

const problems = (scratch: Scratch): readonly string[] => problemsOf(() => loadSpec(scratch.root));
const withoutPositions = (scratch: Scratch): string[] => problems(scratch).map((line) => line.replace(/:\d+:\d+/, ''));

describe('a bad header', () => {
  it.each<[unknown[], string]>([
    [[{ name: 'X-A' }, { name: 'x-a' }], '$.headers[1].name: duplicate: "x-a" is already at $.headers[0]'],
    [[{ name: 'X-A' }, { name: 'X_A' }], '$.headers[1].name: duplicate: "X_A" gives the constant X_A, as $.headers[0]'],
    [[{ name: 'X-A' }, { name: 'X-B', constant: 'X_A' }], '$.headers[1].constant: duplicate'],
    [
      [{ name: 'X-A', hopbyhop: true }],
      '$.headers[0].hopbyhop: unknown key; the keys here are name, constant, type, list',
    ],
    [[{ name: 'X-A', 'a/b c': 1 }], '$.headers[0]["a/b c"]: unknown key'],
    [[{}], '$.headers[0]: the key "name" is missing'],
    [[null], '$.headers[0]: must be of type object, not null'],
    [[{ name: 'X A' }], '$.headers[0].name: must be an HTTP token'],
    [[{ name: 'X-A\n' }], '$.headers[0].name: must be an HTTP token'],
    [[{ name: '*' }], '$.headers[0].name: "*" has no letter or digit to make a constant of; set "constant"'],
    [[{ name: 'X-A', list: 'yes' }], '$.headers[0].list: must be of type boolean, not "yes"'],
    [[{ name: 'X-A', list: true, single: true }], '$.headers[0].single: a field cannot be both'],
    [[{ name: 'X-A', connectionSpecific: true }], '$.headers[0].connectionSpecific: needs "hopByHop"'],
    [[{ name: 'X-A', description: 'a\nb' }], '$.headers[0].description: must be one line of text'],
    [[{ name: 'X-A', url: 'https://a.example/*/' }], '$.headers[0].url: must be an http or https URL'],
  ])('%j fails with its file and path', (entries, message) => {
    const scratch = new Scratch().prepend('headers', 'headers', ...entries);
    expect(withoutPositions(scratch)).toEqual([expect.stringContaining(`spec/headers.json: ${message}`)]);
  });
});

describe('a bad fact', () => {
  it.each<[string, JsonPath, unknown, string]>([
    ['characters', ['classes', 0, 'ranges', 0], '39-30', '$.classes[0].ranges[0]: the range ends before'],
    ['compliance', ['modes', 0, 'allows'], ['NOPE'], '$.modes[0].allows[0]: unknown violation "NOPE"; the known'],
    ['compliance', ['modes', 0, 'allows'], ['HTTP_0_9', 'HTTP_0_9'], '$.modes[0].allows[1]: duplicate'],
    ['compliance', ['modes', 1, 'name'], 'RFC9112', '$.modes[1].name: duplicate'],
    ['compliance', ['violations', 2, 'url'], undefined, '$.violations[2]: the key "url" is missing'],
    ['header-values', ['values', 1, 'value'], 'Close', '$.values[1].value: duplicate'],
    ['headers', ['headers'], {}, '$.headers: must be of type array'],
    ['headers', ['extra'], 1, '$.extra: unknown key'],
    ['hpack', ['huffmanCodes', 1, 'symbol'], 2, '$.huffmanCodes[1].symbol: must be 1'],
    ['hpack', ['huffmanCodes', 48, 'bits'], '0000', '$.huffmanCodes[48].bits: is also the start of the code of'],
    ['hpack', ['huffmanCodes', 48, 'bits'], '000000', '$.huffmanCodes: some strings of bits have no code'],
    ['http2', ['errorCodes', 1, 'code'], 0, '$.errorCodes[1].code: duplicate'],
    ['http2', ['frames', 0, 'flags'], ['NOPE'], '$.frames[0].flags[0]: unknown flag'],
    ['http2', ['frames', 0, 'flags'], ['END_STREAM', 'ACK'], '$.frames[0].flags[1]: "ACK" has the bit of'],
    ['http2', ['frames', 0, 'stream'], 'no', '$.frames[0].stream: must be one of required, forbidden, either'],
    ['http2', ['frames', 1, 'type'], 0, '$.frames[1].type: duplicate: 0 is already at $.frames[0]'],
    ['http2', ['frames', 3, 'payload', 0, 'type'], 'utf8', '$.frames[3].payload[0].type: utf8 takes the rest'],
    ['http2', ['frames', 3, 'payload', 0, 'name'], 'toString', '$.frames[3].payload[0].name: every object has'],
    ['http2', ['frames', 3, 'maxLength'], 3, '$.frames[3].payload: has no length that'],
    ['http2', ['frames', 2, 'minLength'], 6, '$.frames[2].minLength: is over "maxLength"'],
    ['http2', ['settings', 0, 'error'], 'NOPE', '$.settings[0].error: unknown error code'],
    ['http2', ['settings', 1, 'id'], 1, '$.settings[1].id: duplicate'],
    ['http2', ['settings', 1, 'initial'], 2, '$.settings[1].initial: must be from 0 to 1, not 2'],
    ['http2', ['settings', 1, 'min'], 2, '$.settings[1].min: is over "max"'],
    ['methods', ['methods', 0, 'name'], 'Get', '$.methods[0].name: must be in upper case'],
    ['methods', ['methods', 0, 'idempotent'], false, '$.methods[0].safe: needs "idempotent"'],
    ['pool-strategies', ['strategies', 1, 'name'], 'first', '$.strategies[1].name: duplicate'],
    ['pool-strategies', ['strategies', 6, 'options', 0, 'default'], 2, '$.strategies[6].options[0].default: must be'],
    ['statuses', ['statuses', 0, 'code'], 99, '$.statuses[0].code: must be >= 100, not 99'],
    ['statuses', ['statuses', 0, 'mayHaveBody'], undefined, '$.statuses[0].code: a 1xx status needs'],
    ['statuses', ['statuses', 0, 'reason'], 'Go\r\nOn', '$.statuses[0].reason: must be visible ASCII'],
    ['statuses', ['statuses', 1, 'code'], 100, '$.statuses[1].code: duplicate'],
    ['versions', ['versions', 1, 'name'], 'HTTP/0.9', '$.versions[1].name: duplicate'],
  ])('%s %j = %j fails with its file and path', (name, path, value, message) => {
    const scratch = new Scratch().set(name, path, value);
    expect(withoutPositions(scratch)).toEqual([expect.stringContaining(`spec/${name}.json: ${message}`)]);
  });

  it('does not hide the others, in its file or elsewhere', () => {
    const scratch = new Scratch()
      .prepend('headers', 'headers', { name: 7 }, { name: 'X-A', colour: 1 }, { name: 'X-A' })
      .set('compliance', ['modes', 0, 'allows'], ['NOPE'])
      .write('spec/methods.json', '{');
    expect(withoutPositions(scratch).map((line) => line.split(': ', 2).join(' '))).toEqual([
      'spec/compliance.json $.modes[0].allows[0]',
      'spec/headers.json $.headers[0].name',
      'spec/headers.json $.headers[1].colour',
      'spec/headers.json $.headers[2].name',
      'spec/methods.json invalid JSON',
    ]);
  });
});

describe('a bad file', () => {
  it.each<[string | Uint8Array, string]>([
    ['{ "headers": [\r\n  { "name": "A" },\r\n] }', ':3:1: invalid JSON: remove the comma before "]"'],
    ['{ "headers": [\n  { "name": "A" }\n  { "name": "B" }\n] }', ':3:3: invalid JSON: comma expected at "{"'],
    ['// note\n{}', ':1:1: invalid JSON: invalid comment token at "// note"'],
    ['{ "headers": [{ "name": "A\tB" }] }', ':1:25: invalid JSON: invalid character'],
    ['', ':1:1: invalid JSON: value expected at the end of the file'],
    ['null', ':1:1: $: must be of type object, not null'],
    ['{ "headers": [\n  { "name": "A", "name": "B" }\n] }', ':2:18: $.headers[0].name: the key is given twice'],
    ['{ "headers": [\n  { "name": 1 }\n] }', ':2:13: $.headers[0].name: must be of type string'],
    [Buffer.from('{\n"caf\x8e": 1 }', 'latin1'), ':2: the encoding is neither UTF-8 nor Latin-1'],
  ])('fails with its place: %#', (content, message) => {
    const scratch = new Scratch().write('spec/headers.json', content);
    expect(problems(scratch)).toEqual([expect.stringContaining(`spec/headers.json${message}`)]);
  });

  it('is named when it is missing or misnamed', () => {
    const scratch = new Scratch().write('spec/header.json', '{}');
    rmSync(scratch.path('spec/headers.json'));
    expect(problems(scratch)).toEqual([
      expect.stringContaining('spec/header.json: unknown spec file'),
      'spec/headers.json: is missing',
    ]);
  });

  it('is named when it is a schema', () => {
    const scratch = new Scratch().set('headers.schema', ['requried'], []);
    expect(problems(scratch)).toEqual([expect.stringMatching(/^spec\/headers\.schema\.json.*requried/)]);
  });
});

describe('a spec saved another way', () => {
  const utf16 = (text: string): Buffer => Buffer.from(text, 'utf16le');

  it.each<[string, (text: string) => string | Uint8Array]>([
    ['a BOM', (text) => `\ufeff${text}`],
    ['CRLF', (text) => text.replaceAll('\n', '\r\n')],
    ['UTF-16LE', (text) => utf16(`\ufeff${text}`)],
    ['UTF-16BE', (text) => utf16(`\ufeff${text}`).swap16()],
    ['UTF-16 and no BOM', utf16],
  ])('with %s reads the same', (_, save) => {
    const scratch = new Scratch();
    for (const file of ['spec/headers.json', 'spec/http2.json', 'spec/common.schema.json']) {
      scratch.write(file, save(scratch.read(file)));
    }
    expect(loadSpec(scratch.root)).toEqual(loadSpec(CHECKOUT));
  });
});
