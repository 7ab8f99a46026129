import { ExitSet } from '../../../base/exit-set.js';
import type { SessionError } from '../../../http/multiplex/session-error.js';
import { HTTP3 } from '../../../http3/errors.js';
import type { Http3LayerOptions } from '../../../http3/options.js';
import { Http3Session } from '../../../http3/session/session.js';
import type { Http3Stream } from '../../../http3/stream/stream.js';
import type { Exchange } from '../../exchange/exchange.js';
import { MultiplexedConnection, type StreamService } from '../multiplexed/connection.js';
import { StreamTransport } from '../multiplexed/stream-transport.js';
import type { QuicInfo } from '../quic/quic-info.js';
import type { ConnectionOwner } from '../server-connection.js';

/** Requests that have arrived in the datagrams that QUIC is reading, and what has become of streams since. */
let deferred: (() => void)[] = [];

/** Keeps the order, so that a handler has its request before it hears that the stream has failed. */
function afterArrivals(action: () => void): void {
  if (deferred.length > 0) deferred.push(action);
  else action();
}

function runDeferred(): void {
  const actions = deferred;
  deferred = [];
  for (const action of actions) action();
}

/** Carries one exchange on one HTTP/3 stream. */
class Http3StreamTransport extends StreamTransport<Http3Stream> {
  get http3Stream(): Http3Stream {
    return this.stream;
  }

  override onRefused(error: SessionError): void {
    afterArrivals(() => super.onRefused(error));
  }

  override onClose(error: Error | undefined): void {
    if (error) afterArrivals(() => super.onClose(error));
  }
}

/** The kernel closes TCP for a process that ends. Here the client would be left to wait for its idle timeout. */
const openAtExit = new ExitSet<Http3Connection>('sockets', (connection) => connection.closeForExit());

/** Serves HTTP/3 on one QUIC connection. */
export class Http3Connection extends MultiplexedConnection<Http3Stream> {
  readonly session: Http3Session;
  readonly #info: QuicInfo;

  constructor(
    owner: ConnectionOwner,
    info: QuicInfo,
    options: Http3LayerOptions & { flush(): void },
    service?: StreamService,
  ) {
    super(HTTP3, owner, info, service);
    this.#info = info;
    this.session = new Http3Session(info.quic, { ...options, ...this.sessionOptions(Http3StreamTransport) });
    owner.add(this);
    openAtExit.add(this);
  }

  /** Unless a whole response is still on its way: some clients drop what they have not read when the close arrives. */
  closeForExit(): void {
    const { session } = this;
    session.flush();
    if (session.streamCount === 0 && !session.isUnused) return;
    session.close();
    session.flush();
  }

  /** Once QUIC has read its datagrams. Until then it can send nothing, as a handler that flushes or exits needs it to. */
  protected override serve(exchange: Exchange): void {
    if (deferred.push(() => super.serve(exchange)) === 1) Promise.resolve().then(runDeferred);
  }

  protected override onClose(error: Error | undefined): void {
    openAtExit.delete(this);
    super.onClose(error);
    this.#info.onClose(error);
  }
}
