// What a JSON Schema cannot say: uniqueness, references and facts that must agree.

import { quote } from '../src/base/errors.js';
import { hasShape } from '../src/constants/value-shape.js';
import { Entries, type Source } from './entries.js';
import { checkErrorCodes, checkFrames, checkSettings } from './frame-rules.js';
import { http3SettingOf, parseRange, settingOf } from './model.js';
import type { Report } from './problems.js';
import { checkHeaderShape, checkStrategyOption } from './shape-rules.js';
import type { Spec, SpecName } from './spec.js';

const ONE_VALUE_TYPES = ['enum', 'boolean', 'integer', 'number', 'date', 'sf-item'];

/** The rules of each file. */
export const RULES: { readonly [Name in SpecName]: (file: Spec[Name], source: Source) => void } = {
  characters({ classes }, source) {
    new Entries(source, ['classes'], classes).named('name').each(({ ranges }, report) => {
      for (const [index, [first, last]] of ranges.map(parseRange).entries()) {
        if (first > last) report(['ranges', index], 'the range ends before it starts');
      }
    });
  },

  compliance(file, source) {
    const violations = new Entries(source, ['violations'], file.violations).named('name');
    new Entries(source, ['modes'], file.modes).named('name').each(({ allows }, report) => {
      const seen = new Set<string>();
      for (const [index, name] of allows.entries()) {
        violations.resolve('violation', name, report, ['allows', index]);
        if (seen.has(name)) report(['allows', index], `duplicate: ${quote(name)} is already allowed`);
        seen.add(name);
      }
    });
  },

  caching({ directives }, source) {
    new Entries(source, ['directives'], directives).named('name');
  },

  // Its schema says all.
  fetch() {},

  'header-groups'({ groups }, source) {
    new Entries(source, ['groups'], groups).named('name');
  },

  'header-values'({ values }, source) {
    new Entries(source, ['values'], values).named('value');
  },

  headers({ headers }, source) {
    new Entries(source, ['headers'], headers).named('name').each((header, report) => {
      if (header.list && header.single) report(['single'], 'a field cannot be both "list" and "single"');
      else if (header.list && header.type !== undefined && ONE_VALUE_TYPES.includes(header.type)) {
        report(['list'], `a field of type ${quote(header.type)} holds one value`);
      }
      if (header.connectionSpecific && !header.hopByHop) report(['connectionSpecific'], 'needs "hopByHop": true');
      if (source.builtIn) checkHeaderShape(header, report);
      else if (hasShape(header)) report([], "only a project's header can have a shape");
    });
  },

  hpack({ huffmanCodes }, source) {
    const codes = new Entries(source, ['huffmanCodes'], huffmanCodes).each(({ symbol }, report, index) => {
      if (symbol !== index) report(['symbol'], `must be ${index}: the codes are listed in order`);
    });
    if (codes.isWhole) checkHuffmanCode(huffmanCodes, source.report);
  },

  http2(file, source) {
    const flags = new Entries(source, ['flags'], file.flags).named('name');
    const errorCodes = checkErrorCodes(file.errorCodes, source);
    checkFrames(file.frames, source, ({ flags: names = [] }, report) => {
      let used = 0;
      for (const [index, name] of names.entries()) {
        const mask = flags.resolve('flag', name, report, ['flags', index])?.mask ?? 0;
        if (used & mask) report(['flags', index], `${quote(name)} has the bit of an earlier flag of this frame`);
        used |= mask;
      }
    });
    checkSettings(file.settings, settingOf, errorCodes, source);
  },

  http3(file, source) {
    const { reserved, grease } = (source.builtIn ?? file) as Spec['http3'];
    const checkIsFree = (value: number, taken: readonly number[] | undefined, key: string, report: Report): void => {
      if (taken?.includes(value)) report([key], `${value} is reserved, because HTTP/2 uses it (RFC 9114 11.2)`);
      else if (value >= grease.first && (value - grease.first) % grease.step === 0) {
        report([key], `${value} is reserved: peers send it at random, to be ignored (RFC 9114 11.2)`);
      }
    };
    const errorCodes = checkErrorCodes(file.errorCodes, source);
    checkFrames(file.frames, source, ({ type }, report) => checkIsFree(type, reserved.frames, 'type', report));
    checkSettings(file.settings, http3SettingOf, errorCodes, source).each(({ id }, report) =>
      checkIsFree(id, reserved.settings, 'id', report),
    );
  },

  methods({ methods }, source) {
    new Entries(source, ['methods'], methods).named('name').each((method, report) => {
      if (method.name !== method.name.toUpperCase()) report(['name'], 'must be in upper case');
      if (method.safe && !method.idempotent) report(['safe'], 'needs "idempotent": true (RFC 9110 9.2.2)');
    });
  },

  'pool-strategies'({ strategies }, source) {
    new Entries(source, ['strategies'], strategies).named('name').each(({ options = [] }, _, index) => {
      new Entries(source, ['strategies', index, 'options'], options).unique('name').each(checkStrategyOption);
    });
  },

  // Its schema says all.
  qpack() {},

  quic({ frames, transportParameters, errorCodes }, source) {
    new Entries(source, ['frames'], frames).named('name').unique('type');
    new Entries(source, ['transportParameters'], transportParameters).named('name').unique('id');
    new Entries(source, ['errorCodes'], errorCodes).named('name').unique('code');
  },

  statuses({ statuses }, source) {
    const entries = new Entries(source, ['statuses'], statuses).named('reason').unique('code');
    entries.each(({ code, mayHaveBody = !source.builtIn, redirect }, report) => {
      if (redirect && Math.floor(code / 100) !== 3) report(['redirect'], 'needs a 3xx status (RFC 9110 15.4)');
      if (code < 200 && mayHaveBody) report(['code'], 'a 1xx status needs "mayHaveBody": false (RFC 9112 6.3)');
    });
  },

  versions({ versions }, source) {
    new Entries(source, ['versions'], versions).named('name');
  },

  websocket({ closeCodes }, source) {
    new Entries(source, ['closeCodes'], closeCodes).named('name').unique('code');
  },
};

/** A decoder needs each string of bits to start with exactly one code. */
function checkHuffmanCode(codes: Spec['hpack']['huffmanCodes'], report: Report): void {
  let isAmbiguous = false;
  for (const [index, code] of codes.entries()) {
    const other = codes.find((candidate) => candidate !== code && candidate.bits.startsWith(code.bits));
    if (!other) continue;
    isAmbiguous = true;
    report(['huffmanCodes', index, 'bits'], `is also the start of the code of symbol ${other.symbol}`);
  }
  const covered = codes.reduce((sum, { bits }) => sum + 2 ** -bits.length, 0);
  if (!isAmbiguous && covered !== 1) report(['huffmanCodes'], 'some strings of bits have no code; one is too long');
}
