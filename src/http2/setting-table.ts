import { Http2ErrorCode } from '../../generated/http2-error-code.js';
import { SETTING_TABLE, type SettingInfo } from '../../generated/http2-table.js';
import { SpecTable } from '../constants/registered-specs.js';

const MAX_VALUE = 2 ** 32 - 1;

const WITH_PROJECT = new SpecTable((specs) => {
  const table = new Map(SETTING_TABLE);
  const builtInNames = [...table.values()].map(({ name }): string => name);
  for (const { id, name, initial = Number.POSITIVE_INFINITY, min = 0, max = MAX_VALUE, error } of specs.flatMap(
    (spec) => spec.settings ?? [],
  )) {
    if (SETTING_TABLE.has(id) || builtInNames.includes(name)) continue;
    const rules = { initial, min, max, error: error ?? Http2ErrorCode.PROTOCOL_ERROR };
    table.set(id, { setting: id, name: name as SettingInfo['name'], ...rules });
  }
  return table;
});

/** The built-in settings and the project's, by identifier. */
export function knownSettings(): ReadonlyMap<number, SettingInfo> {
  return WITH_PROJECT.current ?? SETTING_TABLE;
}
