import type { Acceptor, AcceptorContext } from './acceptor.js';
import type { SocketSourceFactory } from './tcp/socket-source.js';
import { TcpAcceptor } from './tcp/tcp-acceptor.js';

/** What takes the place of a transport's own listening, in a process that does not hold its ports. */
export type ConnectionSources = SocketSourceFactory;

/** The transports of the connector with `index`. The first one chooses the port number for all. */
export function createAcceptors(context: AcceptorContext, index: number, sources?: ConnectionSources): Acceptor[] {
  return [new TcpAcceptor(context, sources?.bind(undefined, index))];
}
