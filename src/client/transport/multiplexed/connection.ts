import type { MultiplexedStream } from '../../../http/multiplex/stream.js';
import type { ClientProtocol } from '../client-connection.js';
import { SocketConnection, type SocketLink } from '../socket-connection.js';
import type { Channel, ChannelListener, ConnectionOwner, TransportConnection } from '../transport.js';
import type { ChannelHost, ClientSession, Dialect } from './channel.js';

/** A server at its limit may refuse a stream now and then. After this many in a row, its connection is of no use. */
const MAX_REFUSALS = 3;

/** A session of HTTP/2 or HTTP/3, as a member of a pool. */
export abstract class MultiplexedConnection<Stream extends MultiplexedStream>
  extends SocketConnection
  implements TransportConnection, ChannelHost<Stream>
{
  abstract readonly session: ClientSession<Stream>;
  readonly dialect: Dialect;
  hasAnswered = false;
  hasSentContent = false;
  protected readonly owner: ConnectionOwner;
  /** Streams that now belong to their users. They outlive their exchanges, and even the client. */
  protected tunnels = 0;
  #refusals = 0;

  protected constructor(link: SocketLink, protocol: ClientProtocol, dialect: Dialect, owner: ConnectionOwner) {
    super(link, protocol);
    this.dialect = dialect;
    this.owner = owner;
  }

  abstract newChannel(listener: ChannelListener): Channel;

  abstract onStreamsChanged(): void;

  /** How many streams the server allows at once. */
  protected abstract streamLimit(): number;

  get maxMultiplex(): number {
    return Math.max(this.streamLimit() - this.tunnels, 0);
  }

  get isClosed(): boolean {
    return this.session.isDraining;
  }

  onAnswered(): void {
    this.hasAnswered = true;
    this.#refusals = 0;
  }

  /** With no other stream open, the server cannot have been at its limit. */
  onStreamRefused(): void {
    if (++this.#refusals >= MAX_REFUSALS || this.session.streamCount === 0) this.owner.retire(this);
  }

  onTunnels(change: 1 | -1): void {
    this.tunnels += change;
    this.hasSentContent = true;
    if (this.maxMultiplex === 0) this.owner.retire(this);
    else this.owner.update(this);
  }
}
