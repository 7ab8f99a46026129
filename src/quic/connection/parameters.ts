// What a connection says in its transport parameters, and what it checks in the peer's.
import { RESET_TOKEN_LENGTH, type TransportParameters } from '../../../generated/quic-table.js';
import { MAX_CONNECTION_IDS } from '../limits.js';
import type { QuicOptions } from '../options.js';
import { parameterError } from '../transport-parameters.js';

/** The ids that were seen in packet headers, which the parameters authenticate (RFC 9000 section 7.3). */
export type HandshakeIds = Pick<
  TransportParameters,
  'initialSourceConnectionId' | 'originalDestinationConnectionId' | 'retrySourceConnectionId'
>;

/** Where the length of the connection id is in `preferred_address`: after an address and a port of each family. */
const PREFERRED_ID_POSITION = 24;

export function parametersOf(options: QuicOptions): Partial<TransportParameters> {
  return {
    maxIdleTimeout: Number.isFinite(options.idleTimeout) ? Math.ceil(options.idleTimeout) : 0,
    initialMaxData: options.initialConnectionWindow,
    initialMaxStreamDataBidiLocal: options.initialStreamWindow,
    initialMaxStreamDataBidiRemote: options.initialStreamWindow,
    initialMaxStreamDataUni: options.initialStreamWindow,
    initialMaxStreamsBidi: options.maxBidirectionalStreams,
    initialMaxStreamsUni: options.maxUnidirectionalStreams,
    activeConnectionIdLimit: MAX_CONNECTION_IDS,
  };
}

export function checkHandshakeIds(peer: TransportParameters, seen: HandshakeIds): void {
  for (const key of Object.keys(seen) as (keyof HandshakeIds)[]) {
    if (peer[key]?.toString('hex') !== seen[key]?.toString('hex')) {
      throw parameterError(`The peer's ${key} does not match the packets`);
    }
  }
}

/** We stay at the address that we have, but its connection id is one like any other. */
export function idOfPreferredAddress(parameter: Buffer): { bytes: Buffer; resetToken: Buffer } {
  const bytes = parameter.subarray(PREFERRED_ID_POSITION + 1, -RESET_TOKEN_LENGTH);
  if (parameter[PREFERRED_ID_POSITION] !== bytes.length) throw parameterError('preferred_address is malformed');
  return { bytes, resetToken: parameter.subarray(-RESET_TOKEN_LENGTH) };
}
