// The schemas also serve projects, whose files hold only additions. Pierhead's own files must have more.

import { quote } from '../src/base/errors.js';
import { Entries, listAt, type Source } from './entries.js';
import type { SpecName, Strategy } from './spec.js';

/** The keys that a built-in file must have, each with the keys that its entries need for the tables and pages. */
const REQUIRED: { readonly [Name in SpecName]?: Readonly<Record<string, readonly string[]>> } = {
  compliance: { violations: ['url'], modes: ['description', 'url'] },
  http2: { preface: [], flags: [], frames: ['flags', 'stream', 'lengthErrorScope'], settings: [], errorCodes: [] },
  http3: { streamTypes: [], reserved: [], grease: [], frames: ['stream'], settings: [], errorCodes: [] },
  'pool-strategies': { strategies: ['description'] },
  websocket: { version: [], keySuffix: [], closeCodes: [] },
};

/** Reports what a built-in file lacks. Returns whether it has all of its lists. */
export function checkCompleteness(name: SpecName, file: object, source: Source): boolean {
  const required = REQUIRED[name] ?? {};
  const reportMissing = (keys: readonly string[]) => (entry: object, report: Source['report']) => {
    for (const key of keys) if (!(key in entry)) report([], `the key ${quote(key)} is missing`);
  };
  reportMissing(Object.keys(required))(file, source.report);
  for (const [key, value] of Object.entries(file)) {
    if (!Array.isArray(value)) continue;
    if (value.length === 0) source.report([key], 'must not be empty');
    new Entries<object>(source, [key], value).each(reportMissing(required[key] ?? []));
  }
  new Entries(source, ['strategies'], listAt<Strategy>(file, 'strategies')).each(({ options = [] }, _, index) => {
    new Entries(source, ['strategies', index, 'options'], options).each(reportMissing(['description', 'default']));
  });
  return Object.keys(required).every((key) => key in file);
}
