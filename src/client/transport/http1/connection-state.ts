export type ConnectionState =
  /** Just connected. The server has had no time to give up on it. */
  | 'new'
  /** Without an exchange. The server may close it at any moment. */
  | 'idle'
  /** A new connection has an exchange, which has sent nothing yet. */
  | 'reserved'
  /** An idle connection has an exchange, and reads what is waiting in the socket before that may send. */
  | 'checking'
  /** The head went out on a new connection, so a close is the server's reaction to it. */
  | 'sent-first'
  /** The head went out on a connection that had been idle, so a close may have crossed it on the way. */
  | 'sent-again'
  /** Part of a response has arrived. */
  | 'receiving'
  /** The response is complete. The request's content may still be going out. */
  | 'answered'
  /** The socket belongs to the user. */
  | 'tunnel'
  | 'closed';

export type ConnectionEvent = 'wait' | 'acquire' | 'send' | 'receive' | 'complete' | 'upgrade' | 'release' | 'close';

type Transitions = Readonly<Partial<Record<ConnectionEvent, ConnectionState>>>;

/** Where each event leads from each state. An event that a state lacks is not allowed in it. */
export const TRANSITIONS: Readonly<Record<ConnectionState, Transitions>> = {
  new: { wait: 'idle', acquire: 'reserved', close: 'closed' },
  idle: { acquire: 'checking', close: 'closed' },
  reserved: { send: 'sent-first', release: 'idle', close: 'closed' },
  checking: { send: 'sent-again', release: 'idle', close: 'closed' },
  'sent-first': { receive: 'receiving', close: 'closed' },
  'sent-again': { receive: 'receiving', close: 'closed' },
  receiving: { receive: 'receiving', complete: 'answered', upgrade: 'tunnel', close: 'closed' },
  answered: { release: 'idle', close: 'closed' },
  tunnel: {},
  closed: {},
};
