import { HTTP2 } from '../../../http2/errors.js';
import type { Http2Options } from '../../../http2/options.js';
import { Http2Session } from '../../../http2/session/session.js';
import type { Http2Stream } from '../../../http2/stream/stream.js';
import type { EndPoint } from '../../../io/end-point.js';
import { coalesceRecords } from '../../../io/record-coalescer.js';
import type { ConnectionInfo } from '../../listen/connection-info.js';
import { MultiplexedConnection, type StreamService } from '../multiplexed/connection.js';
import type { ConnectionOwner } from '../server-connection.js';
import { Http2StreamTransport } from './stream-transport.js';

/** Serves HTTP/2 on one end point. */
export class Http2Connection extends MultiplexedConnection<Http2Stream> {
  readonly session: Http2Session;
  readonly #endPoint: EndPoint;

  constructor(
    owner: ConnectionOwner,
    endPoint: EndPoint,
    connection: ConnectionInfo,
    options: Http2Options,
    service?: StreamService,
  ) {
    super(HTTP2, owner, connection, service);
    this.#endPoint = endPoint;
    this.session = new Http2Session(endPoint, {
      ...options,
      ...this.sessionOptions(Http2StreamTransport),
      // Without this, clients stop sending PRIORITY_UPDATE (RFC 9218 section 2.1.1).
      settings: { noRfc7540Priorities: 1, ...options.settings },
      role: 'server',
      writeTimeout: owner.config.idleTimeout,
    });
    coalesceRecords(endPoint, this.session);
    owner.add(this);
  }

  override close(error: Error): void {
    super.close(error);
    this.#endPoint.close(error);
  }
}
