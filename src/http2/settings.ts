import { Http2ErrorCode } from '../../generated/http2-error-code.js';
import { SETTING_TABLE, type SettingInfo } from '../../generated/http2-table.js';
import type { Callback } from '../base/callback.js';
import { checkOptions } from '../base/options.js';
import { SettingTable } from '../http/multiplex/setting-table.js';
import { connectionError, protocolError } from './errors.js';
import type { SettingEntry } from './frames/frame.js';
import type { SessionLimits } from './limits.js';

/** The values of RFC 9113 section 6.5.2. A switch is 0 or 1, and no limit is Infinity. */
export type Http2Settings = Readonly<Record<SettingInfo['name'], number>>;

export const SETTINGS = new SettingTable(SETTING_TABLE, 'settings', 'spec/http2.json', {
  max: 2 ** 32 - 1,
  error: Http2ErrorCode.PROTOCOL_ERROR,
});
const INITIAL = SETTINGS.initial;
/** The peer may go on using the old value of these until it has seen the new one. */
const RELIED_ON = ['headerTableSize', 'enablePush', 'initialWindowSize', 'maxFrameSize'] as const;

export function checkSettings(changes: object): void {
  checkOptions('Http2Session.settings', changes, SETTINGS.rules());
}

/** For the option `settings`. It takes only those that no other option decides. */
export function checkOwnSettings(owner: string, settings: object): void {
  const isFree = ({ setting, name }: SettingInfo): boolean =>
    !SETTING_TABLE.has(setting) || name === 'noRfc7540Priorities';
  checkOptions(owner, settings, SETTINGS.rules(isFree));
}

/** Those settings of a new session that differ from the protocol's own. */
export function initialSettings(config: SessionLimits, takesPush: boolean): Partial<Http2Settings> {
  const wanted: Partial<Http2Settings> = {
    headerTableSize: config.maxDecoderTableSize,
    enablePush: config.role === 'client' && !takesPush ? 0 : 1,
    maxConcurrentStreams: config.maxRemoteStreams,
    initialWindowSize: config.initialWindowSize,
    maxFrameSize: config.maxFrameSize,
    maxHeaderListSize: config.maxHeaderSize < 2 ** 32 ? config.maxHeaderSize : Number.POSITIVE_INFINITY,
    enableConnectProtocol: config.enableConnectProtocol ? 1 : 0,
  };
  return Object.fromEntries(
    Object.entries(wanted).filter(([name, value]) => value !== INITIAL[name as keyof Http2Settings]),
  );
}

interface Proposal {
  readonly settings: Http2Settings;
  readonly sentAt: number;
  readonly callback: Callback | undefined;
}

/** The settings of both sides, and ours on their way (RFC 9113 section 6.5.3). */
export class SettingsExchange {
  remote = INITIAL;
  hasRemote = false;
  /** What was last sent. */
  local = INITIAL;
  /** What the peer is held to: `local`, but no stricter than it can know. */
  enforced = INITIAL;
  #acknowledged = INITIAL;
  readonly #proposals: Proposal[] = [];

  /** Returns the entries of the frame to send. */
  propose(changes: Partial<Http2Settings>, callback?: Callback): SettingEntry[] {
    const changed = [...SETTINGS.known.values()].filter((info) => changes[info.name] !== undefined);
    const settings = { ...this.local };
    for (const { name } of changed) settings[name] = changes[name] as number;
    this.local = Object.freeze(settings);
    this.#proposals.push({ settings, sentAt: performance.now(), callback });
    this.#enforce();
    return changed.map((info) => [info.setting, settings[info.name]]);
  }

  /** Returns how long the answer took, or `undefined` if no settings were waiting for one. */
  acknowledge(): number | undefined {
    const proposal = this.#proposals.shift();
    if (proposal === undefined) return undefined;
    this.#acknowledged = proposal.settings;
    this.#enforce();
    proposal.callback?.succeeded();
    return performance.now() - proposal.sentAt;
  }

  /** Takes the peer's changes in order. Unknown identifiers are ignored. */
  receive(entries: readonly SettingEntry[], isFromServer: boolean): void {
    const settings = { ...this.remote };
    for (const [identifier, value] of entries) {
      const info = SETTINGS.known.get(identifier);
      if (info === undefined) continue;
      const isRefused =
        value < info.min ||
        value > info.max ||
        (info.name === 'enablePush' && isFromServer && value === 1) ||
        (info.name === 'enableConnectProtocol' && value < settings[info.name]);
      if (isRefused) throw connectionError(info.error, `The setting ${info.name} cannot become ${value}`);
      settings[info.name] = value;
    }
    if (this.hasRemote && settings.noRfc7540Priorities !== this.remote.noRfc7540Priorities) {
      throw protocolError('The setting noRfc7540Priorities cannot change');
    }
    this.remote = Object.freeze(settings);
    this.hasRemote = true;
  }

  abort(error: Error): void {
    for (const { callback } of this.#proposals.splice(0)) callback?.failed(error);
  }

  #enforce(): void {
    const enforced = { ...this.local };
    for (const name of RELIED_ON) {
      enforced[name] = Math.max(this.#acknowledged[name], ...this.#proposals.map(({ settings }) => settings[name]));
    }
    this.enforced = enforced;
  }
}
