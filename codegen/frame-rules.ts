// The rules that HTTP/2 and HTTP/3 share for their frames, settings and error codes.

import { quote } from '../src/base/errors.js';
import { isNumberType, lengthsOf, takesTheRest } from '../src/constants/payload-types.js';
import { Entries, type Source } from './entries.js';
import type { settingOf } from './model.js';
import type { Report } from './problems.js';
import type { Frame, Http3Frame, Setting, Spec } from './spec.js';

type ErrorCode = Spec['http2']['errorCodes'][number];

export function checkErrorCodes(errorCodes: readonly ErrorCode[], source: Source): Entries<ErrorCode> {
  return new Entries(source, ['errorCodes'], errorCodes).named('name').unique('code');
}

/** @param checkMore The rules of one version. */
export function checkFrames<Entry extends Frame | Http3Frame>(
  frames: readonly Entry[],
  source: Source,
  checkMore: (frame: Entry, report: Report) => void,
): void {
  const entries = new Entries(source, ['frames'], frames).named('name').unique('type');
  entries.each((entry, report, position) => {
    checkFrameLengths(entry, report);
    const { payload = [] } = entry;
    new Entries(source, ['frames', position, 'payload'], payload).unique('name').each((field, reportField, index) => {
      if (field.name in Object.prototype) reportField(['name'], `every object has a ${quote(field.name)}`);
      if (field.lengthPrefix && isNumberType(field.type)) {
        reportField(['lengthPrefix'], `${field.type} has ${field.type === 'varint' ? 'its own' : 'a fixed'} length`);
      }
      if (takesTheRest(field) && index < payload.length - 1) {
        reportField(
          ['type'],
          `${field.type} takes the rest of the payload, so it must be the last field or have a "lengthPrefix"`,
        );
      }
    });
    checkMore(entry, report);
  });
}

export function checkSettings(
  settings: readonly Setting[],
  withDefaults: typeof settingOf,
  errorCodes: Entries<ErrorCode>,
  source: Source,
): Entries<Setting> {
  const entries = new Entries(source, ['settings'], settings).named('name').unique('id');
  return entries.each((entry, report) => {
    const { min, max, error } = withDefaults(entry);
    errorCodes.resolve('error code', error, report, entry.error === undefined ? [] : ['error']);
    if (min > max) report(['min'], `is over "max" (${max})`);
    else if (entry.initial !== undefined) checkRange(entry.initial, min, max, 'initial', report);
  });
}

function checkFrameLengths(frame: Frame | Http3Frame, report: Report): void {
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
