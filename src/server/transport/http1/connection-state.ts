import { InvalidStateError } from '../../../base/errors.js';

/**
 * - `idle`: waiting for the first byte of a request, under `idleTimeout`.
 * - `reading-head`: part of a head has come. `headTimeout` is counting, and more input does not extend it.
 * - `handling`: the handler has the request. Its content may still be arriving.
 * - `answered`: the response has ended. Content that is still arriving is discarded.
 * - `finished`: request and response have both ended, and the next request has not been looked at.
 * - `congested`: a pipelined request waits until the client has read the earlier responses.
 * - `detached`: the socket has closed, or belongs to a tunnel, to HTTP/2 or to a `ClosingConnection`.
 */
export type ConnectionState = 'idle' | 'reading-head' | 'handling' | 'answered' | 'finished' | 'congested' | 'detached';

export type ConnectionEvent =
  'partOfHead' | 'wholeHead' | 'responseEnded' | 'requestEnded' | 'noInput' | 'outputFull' | 'outputWritten';

/** Besides these, every state can become `detached`, which is final. */
const TRANSITIONS: Record<Exclude<ConnectionState, 'detached'>, Partial<Record<ConnectionEvent, ConnectionState>>> = {
  idle: { partOfHead: 'reading-head', wholeHead: 'handling', outputFull: 'congested' },
  'reading-head': { wholeHead: 'handling' },
  handling: { responseEnded: 'answered' },
  answered: { requestEnded: 'finished' },
  finished: { noInput: 'idle', partOfHead: 'reading-head', wholeHead: 'handling', outputFull: 'congested' },
  congested: { outputWritten: 'finished' },
};

export function nextState(state: ConnectionState, event: ConnectionEvent): ConnectionState {
  const next = state === 'detached' ? state : TRANSITIONS[state][event];
  if (next === undefined) throw new InvalidStateError(`Unexpected ${event} on an HTTP/1.1 connection that is ${state}`);
  return next;
}
