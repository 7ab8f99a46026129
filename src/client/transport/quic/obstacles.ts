import { InvalidArgumentError } from '../../../base/errors.js';
import { requireFfi } from '../../../io/native/availability.js';
import { findTlsObstacle } from '../../../io/native/tls-options.js';
import type { ClientProtocol } from '../client-connection.js';
import type { ClientTlsOptions } from '../tcp/tls-client.js';

/** The settings that decide whether an origin can be reached by QUIC. */
interface RouteSettings {
  readonly protocols: readonly ClientProtocol[];
  readonly socketPath?: string | undefined;
  readonly routeTo: unknown;
  readonly givenTls: ClientTlsOptions;
}

export const ADD_TCP = 'Add "h2" or "http/1.1" to protocols.';

/** Throws if `protocols` asks for what this Node lacks, or for nothing that the other options allow. */
export function checkQuicUsable(owner: string, settings: RouteSettings): void {
  if (!settings.protocols.includes('h3')) return;
  requireFfi();
  const obstacle = settings.protocols.every((name) => name === 'h3') && findQuicObstacle(settings);
  if (obstacle) throw new InvalidArgumentError(`HTTP/3 cannot be used by ${owner}: ${obstacle}. ${ADD_TCP}`);
}

export function findQuicObstacle({ socketPath, routeTo, givenTls }: RouteSettings): string | undefined {
  if (socketPath) return 'socketPath is set';
  return routeTo ? 'a test client has no network' : findTlsObstacle(givenTls);
}
