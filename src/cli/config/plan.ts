import type { ListenAddress } from '../../server/listen/address.js';
import { connectorsOf } from './connectors.js';
import type { Settings } from './settings.js';

const PLAN_KEYS = [
  'cwd',
  'watch',
  'reload',
  'scanInterval',
  'scanTargets',
  'requestLog',
  'workers',
  'nodeArgs',
  'stopPort',
  'stopKey',
  'stopTimeout',
  'startTimeout',
  'logFile',
  'skip',
  'excludedCommands',
] as const;

/** Where one connector listens. */
export interface Address {
  /** Equal in two versions if they can use the same listening socket. */
  readonly key: string;
  readonly place: ListenAddress;
  readonly tls: 'local' | 'own' | undefined;
}

/** The settings that shape the ports and the processes. Unlike the others, they are plain data. */
export interface Plan extends Pick<Settings, (typeof PLAN_KEYS)[number]> {
  readonly addresses: readonly Address[];
}

export function planOf(settings: Settings): Plan {
  const addresses: Address[] = [];
  for (const { socketPath: path, host = '127.0.0.1', port = 0, tls } of connectorsOf(settings)) {
    let key = path ?? `${host}:${port}`;
    // Several connectors may each ask for a free port.
    while (addresses.some((each) => each.key === key)) key += '+';
    const place = path === undefined ? { host, port } : { path };
    addresses.push({ key, place, tls: tls === true ? 'local' : tls ? 'own' : undefined });
  }
  return { ...(Object.fromEntries(PLAN_KEYS.map((key) => [key, settings[key]])) as unknown as Plan), addresses };
}

export const isRedeployable = ({ watch, reload }: Pick<Plan, 'watch' | 'reload'>): boolean =>
  watch || reload === 'manual';

/** Why `command` is to do nothing, if it is. */
export function reasonToSkip(plan: Plan, command: 'run' | 'start' | 'stop'): string | undefined {
  if (plan.skip) return `Skipped ${command}: skip is set`;
  return plan.excludedCommands?.includes(command) ? `Skipped ${command}: it is in excludedCommands` : undefined;
}
