// The vectors of httpwg/structured-field-tests.
import { readdirSync } from 'node:fs';
import { HttpFields } from 'pierhead';
import { describe, expect, test } from 'vitest';
import { parsePriority } from '../../src/http/priority.js';
import { parseDictionary, parseItem, parseList } from '../../src/http/structured-fields/parser.js';
import { serializeDictionary, serializeItem, serializeList } from '../../src/http/structured-fields/serializer.js';
import { hasSharedData, readSharedJson, sharedDataPath } from '../support/shared-data.js';

const KINDS = {
  item: [parseItem, serializeItem],
  list: [parseList, serializeList],
  dictionary: [parseDictionary, serializeDictionary],
};
const files = hasSharedData ? readdirSync(sharedDataPath('structured-fields'), { recursive: true }) : [];

function fromBase32(text) {
  const digitOf = (character) => 'ABCDEFGHIJKLMNOPQRSTUVWXYZ234567'.indexOf(character).toString(2).padStart(5, '0');
  const bits = [...text.replaceAll('=', '')].map(digitOf).join('');
  return Uint8Array.from(bits.match(/.{8}/g) ?? [], (byte) => Number.parseInt(byte, 2));
}

const BARE_ITEMS = {
  token: (token) => ({ token }),
  displaystring: (displayString) => ({ displayString }),
  binary: fromBase32,
  date: (seconds) => new Date(1000 * seconds),
};
const bareOf = (value) => (value.__type ? BARE_ITEMS[value.__type](value.value) : value);
const mapOf = (pairs, convert) => new Map(pairs.map(([key, value]) => [key, convert(value)]));
const memberOf = ([value, parameters]) => ({
  value: Array.isArray(value) ? value.map(memberOf) : bareOf(value),
  parameters: mapOf(parameters, bareOf),
});
const VALUES = {
  item: memberOf,
  list: (members) => members.map(memberOf),
  dictionary: (pairs) => mapOf(pairs, memberOf),
};

/** JSON cannot tell 1.0 from 1 either, so the marks are checked by writing the value back. */
function withoutMarks(parsed) {
  if (parsed instanceof Map) return mapOf([...parsed], withoutMarks);
  if (Array.isArray(parsed)) return parsed.map(withoutMarks);
  return {
    value: Array.isArray(parsed.value) ? withoutMarks(parsed.value) : parsed.value,
    parameters: parsed.parameters,
  };
}

function checkVector({ name, raw, header_type: type, expected, canonical = raw, must_fail: mustFail }) {
  const [parse, serialize] = KINDS[type];
  const read = () => (raw ? parse(raw.join(', ')) : VALUES[type](expected));
  // The suite lets a parser refuse a Date far outside the years 1 to 9999.
  if (mustFail || /^syntactic m.. date/.test(name)) return expect(raw ? read : () => serialize(read()), name).toThrow();
  expect(withoutMarks(read()), name).toEqual(VALUES[type](expected));
  expect(serialize(read()), name).toBe(canonical.join(', '));
}

describe.skipIf(!hasSharedData)('the public vectors', () => {
  test.each(files.filter((file) => file.endsWith('.json')))('%s', (file) => {
    for (const vector of readSharedJson('structured-fields', file)) checkVector(vector);
  });
});

test.each([
  [1.9999, '2.0'],
  [0.0025, '0.002'],
  [0.0035, '0.004'],
  [-0.0001, '0.0'],
  [1e-7, '0.0'],
  [{ value: 1, isDecimal: true }, '1.0'],
  [{ displayString: 'a\n\ufeff"%' }, '%"a%0a%ef%bb%bf%22%25"'],
])('%j is written as %s', (value, text) => {
  expect(HttpFields.build().putTyped('Deprecation', value).get('Deprecation')).toBe(text);
});

test('a whole Decimal is a number, and is written back as a Decimal', () => {
  const text = 'a=1.0;q=2.0;r=2, b=(3.0 3), c=@1, u=1';
  const members = HttpFields.from({ priority: text }).getTyped('priority');
  expect([members.get('a').value, members.get('a').parameters.get('q')]).toEqual([1, 2]);
  expect(HttpFields.build().putTyped('priority', members).get('priority')).toBe(text);
});

test('an urgency that is a Decimal is ignored', () => {
  expect(['u=1.0', 'a=@1, u=1'].map((text) => parsePriority(text).urgency)).toEqual([3, 1]);
});
