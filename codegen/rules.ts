// What a JSON Schema cannot say: uniqueness, references and facts that must agree.

import { quote } from '../src/base/errors.js';
import { lengthsOf, NUMBER_BITS, takesTheRest } from '../src/constants/payload-types.js';
import { hasShape } from '../src/constants/value-shape.js';
import { Entries, type Source } from './entries.js';
import { parseRange, settingOf } from './model.js';
import type { Report } from './problems.js';
import { checkHeaderShape, checkStrategyOption } from './shape-rules.js';
import type { Frame, Spec, SpecName } from './spec.js';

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
    const errorCodes = new Entries(source, ['errorCodes'], file.errorCodes).named('name').unique('code');
    const frames = new Entries(source, ['frames'], file.frames).named('name').unique('type');
    frames.each((entry, report, position) => {
      checkFrameLengths(entry, report);
      const { payload = [], flags: names = [] } = entry;
      new Entries(source, ['frames', position, 'payload'], payload).unique('name').each((field, reportField, index) => {
        if (field.name in Object.prototype) reportField(['name'], `every object has a ${quote(field.name)}`);
        if (field.lengthPrefix && NUMBER_BITS.has(field.type))
          reportField(['lengthPrefix'], `${field.type} has a fixed length`);
        if (takesTheRest(field) && index < payload.length - 1) {
          reportField(
            ['type'],
            `${field.type} takes the rest of the payload, so it must be the last field or have a "lengthPrefix"`,
          );
        }
      });
      let used = 0;
      for (const [index, name] of names.entries()) {
        const mask = flags.resolve('flag', name, report, ['flags', index])?.mask ?? 0;
        if (used & mask) report(['flags', index], `${quote(name)} has the bit of an earlier flag of this frame`);
        used |= mask;
      }
    });
    const settings = new Entries(source, ['settings'], file.settings).named('name').unique('id');
    settings.each((entry, report) => {
      const { min, max, error } = settingOf(entry);
      errorCodes.resolve('error code', error, report, entry.error === undefined ? [] : ['error']);
      if (min > max) report(['min'], `is over "max" (${max})`);
      else if (entry.initial !== undefined) checkRange(entry.initial, min, max, 'initial', report);
    });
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

function checkFrameLengths(frame: Frame, report: Report): void {
  const { minLength = 0, maxLength = Infinity, lengthMultiple = 1 } = frame;
  const fitting = lengthsOf(frame);
  if (minLength > maxLength) report(['minLength'], `is over "maxLength" (${maxLength})`);
  else if (frame.payload && Math.ceil(fitting.minLength / lengthMultiple) * lengthMultiple > fitting.maxLength) {
    report(['payload'], 'has no length that "minLength", "maxLength" and "lengthMultiple" allow');
  }
}

function checkRange(value: number, min: number, max: number, key: string, report: Report): void {
  if (value < min || value > max) report([key], `must be from ${min} to ${max}, not ${value}`);
}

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
