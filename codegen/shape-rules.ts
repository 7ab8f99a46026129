// What a schema cannot say about a shape: which keys go with which type, and which values can fit.

import { describeValue, quote, toError } from '../src/base/errors.js';
import { compilePattern } from '../src/constants/patterns/index.js';
import { optionRule, SHAPE_KEYS } from '../src/constants/value-shape.js';
import type { JsonPath, Report } from './problems.js';
import type { Shape, StrategyOption } from './spec.js';

/** For each key, the types that can have it. */
type KeyTypes = { readonly [Key in (typeof SHAPE_KEYS)[number]]?: readonly string[] };

const NUMBERS = ['integer', 'number'];
const PLAIN_ITEMS = ['string', 'enum', 'boolean', ...NUMBERS];

const HEADER_KEYS: KeyTypes = {
  values: ['enum'],
  minimum: NUMBERS,
  maximum: NUMBERS,
  pattern: ['string'],
  item: ['sf-item'],
  items: ['list', 'sf-list'],
  members: ['sf-dictionary'],
};

const MEMBER_KEYS: KeyTypes = {
  values: ['enum'],
  minimum: [...NUMBERS, 'decimal'],
  maximum: [...NUMBERS, 'decimal'],
  pattern: ['string', 'token', 'display-string'],
  items: ['inner-list'],
};

const OPTION_KEYS: KeyTypes = { values: ['string'], minimum: NUMBERS, maximum: NUMBERS, items: ['list', 'map'] };

const below =
  (report: Report, ...steps: JsonPath): Report =>
  (path, message) =>
    report([...steps, ...path], message);

export function checkHeaderShape(header: Shape, report: Report): void {
  checkKeys(header, HEADER_KEYS, report);
  const { type, item, items, members } = header;
  if (item) checkMember(item, below(report, 'item'), 'item');
  if (items) checkMember(items, below(report, 'items'), 'list member');
  if (members) checkNamed(members, below(report, 'members'), 'dictionary member');
  if (type !== 'list' || !items) return;
  if (items.parameters) report(['items', 'parameters'], 'needs a header of type "sf-list"');
  if (!PLAIN_ITEMS.includes(String(items.type))) {
    report(['items', 'type'], `must be one of ${PLAIN_ITEMS.join(', ')}, unless the header is an "sf-list"`);
  }
}

type Place = 'item' | 'list member' | 'dictionary member' | 'parameter';

function checkMember(shape: Shape, report: Report, place: Place): void {
  checkKeys(shape, MEMBER_KEYS, report);
  if (shape.type === 'inner-list') {
    if (!place.endsWith('member')) report(['type'], 'only a member of a list or a dictionary can be an inner list');
    else if (!shape.items) report([], 'the key "items" is missing');
    else checkMember(shape.items, below(report, 'items'), 'item');
  }
  if (shape.optional !== undefined && (place === 'item' || place === 'list member')) {
    report(['optional'], 'only a member of a dictionary or a parameter can be left out');
  }
  if (shape.parameters && place === 'parameter') report(['parameters'], 'a parameter cannot have parameters');
  else if (shape.parameters) checkNamed(shape.parameters, below(report, 'parameters'), 'parameter');
}

function checkNamed(shapes: Readonly<Record<string, Shape>>, report: Report, place: Place): void {
  for (const [key, shape] of Object.entries(shapes)) {
    if (!/^[a-z*][a-z\d_.*-]*$/.test(key)) {
      report([key], 'a key has lower-case letters, digits and _-.*, and starts with a letter or * (RFC 9651 3.1.2)');
    } else if (key in Object.prototype) report([key], `every object has a ${quote(key)}; choose another name`);
    checkMember(shape, below(report, key), place);
  }
}

function checkKeys(shape: Shape, keyTypes: KeyTypes, report: Report): void {
  const { type = 'string', values, pattern, minimum = -Infinity, maximum = Infinity } = shape;
  for (const key of SHAPE_KEYS) {
    const types = keyTypes[key];
    if (key in shape && types && !types.includes(type)) report([key], `needs "type": ${types.map(quote).join(' or ')}`);
  }
  if (type === 'enum' && !values) report([], 'the key "values" is missing');
  if (minimum > maximum) report(['minimum'], `is over "maximum" (${maximum})`);
  try {
    if (pattern !== undefined) compilePattern(pattern);
  } catch (thrown) {
    const limits = 'A pattern has the syntax of RE2, without look-around or back references.';
    report(['pattern'], `${toError(thrown).message}. ${limits}`);
  }
}

export function checkStrategyOption(option: StrategyOption, report: Report): void {
  const { name, default: fallback, minimum = -Infinity, maximum = Infinity } = option;
  if (name in Object.prototype) report(['name'], `every object has a ${quote(name)}; choose another name`);
  checkOptionShape(option, report);
  const rule = optionRule(option);
  if (fallback === undefined || minimum > maximum || rule.test(fallback)) return;
  report(['default'], `must be ${rule.expected}, not ${rule.describe?.(fallback) ?? describeValue(fallback)}`);
}

function checkOptionShape(shape: Shape, report: Report): void {
  checkKeys(shape, OPTION_KEYS, report);
  if (shape.items) checkOptionShape(shape.items, below(report, 'items'));
  else if (shape.type === 'list' || shape.type === 'map') report([], 'the key "items" is missing');
}
