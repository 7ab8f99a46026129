import { wantsHttp3 } from '../listen/protocol-options.js';
import type { Acceptor, AcceptorContext } from './acceptor.js';
import type { PortSharing } from './quic/port-sharing.js';
import { QuicAcceptor } from './quic/quic-acceptor.js';
import type { SocketSourceFactory } from './tcp/socket-source.js';
import { TcpAcceptor } from './tcp/tcp-acceptor.js';

/** What takes the place of a transport's own listening, in a process that does not hold its ports. */
export interface ConnectionSources {
  readonly sockets: SocketSourceFactory;
  /** For the connector with this index. */
  shareUdpPort(index: number): PortSharing;
}

/** The transports of the connector with `index`. The first one chooses the port number for all. */
export function createAcceptors(context: AcceptorContext, index: number, sources?: ConnectionSources): Acceptor[] {
  const { protocols } = context.options;
  const tcp = (): Acceptor => new TcpAcceptor(context, sources?.sockets.bind(undefined, index));
  if (!wantsHttp3(context.options)) return [tcp()];
  const quic = new QuicAcceptor(context, sources?.shareUdpPort(index));
  return protocols?.some((name) => name === 'h2' || name === 'http/1.1') ? [tcp(), quic] : [quic];
}
