import { Http3ErrorCode } from '../../generated/http3-error-code.js';
import { SETTING_TABLE, type SettingInfo } from '../../generated/http3-table.js';
import { checkOptions } from '../base/options.js';
import { SettingTable } from '../http/multiplex/setting-table.js';

/** The values of RFC 9114 section 7.2.4.1 and its companions. A switch is 0 or 1, and no limit is Infinity. */
export type Http3Settings = Readonly<Record<SettingInfo['name'], number>>;

export const SETTINGS = new SettingTable(SETTING_TABLE, 'http3Settings', 'spec/http3.json', {
  max: Number.POSITIVE_INFINITY,
  error: Http3ErrorCode.SETTINGS_ERROR,
});

/** For the option `settings`, which takes only a project's: other options decide the built-in ones. */
export function checkOwnSettings(owner: string, settings: object): void {
  const rules = SETTINGS.rules(({ setting }) => !SETTING_TABLE.has(setting));
  checkOptions(owner, settings, rules);
}
