import { InvalidStateError } from '../../../base/errors.js';

/**
 * - `idle`: waiting for the first byte of a request, under `idleTimeout`.
 * - `reading-head`: part of a head has come. `headTimeout` is counting, and more input does not extend it.
 * - `handling`: the handler has the request. Its content may still be arriving.
 * - `answered`: the response has ended. Content that is still arriving is discarded.
 * - `finished`: request and response have both ended, and the next request has not been looked at.
 * - `congested`: a pipelined request, or the close of a stopping server, waits until the client has read the earlier responses.
 * - `detached`: the socket has closed, or belongs to a tunnel, to HTTP/2 or to a `ClosingConnection`.
 */
export type ConnectionState = 'idle' | 'reading-head' | 'handling' | 'answered' | 'finished' | 'congested' | 'detached';

export interface Transition {
  readonly from: readonly ConnectionState[];
  readonly to: ConnectionState;
}

/** By the event that causes them. Besides these, every state can become `detached`, which is final. */
export const ON = {
  partOfHead: { from: ['idle', 'finished'], to: 'reading-head' },
  wholeHead: { from: ['idle', 'finished', 'reading-head'], to: 'handling' },
  responseEnded: { from: ['handling'], to: 'answered' },
  requestEnded: { from: ['answered'], to: 'finished' },
  noInput: { from: ['finished'], to: 'idle' },
  outputFull: { from: ['idle', 'finished'], to: 'congested' },
  outputWritten: { from: ['congested'], to: 'finished' },
} as const satisfies Record<string, Transition>;

export function nextState(state: ConnectionState, { from, to }: Transition): ConnectionState {
  // The usual origin stands first, which saves each request the search.
  if (from[0] === state || from.includes(state)) return to;
  if (state === 'detached') return state;
  throw new InvalidStateError(`An HTTP/1.1 connection cannot go from ${state} to ${to}`);
}
