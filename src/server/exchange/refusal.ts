import { noop } from '../../base/callback.js';
import { InvalidStateError } from '../../base/errors.js';
import type { HttpError } from '../../http/errors.js';
import { HttpFields } from '../../http/http-fields.js';
import type { PartialHead } from '../../http/meta-data.js';
import type { ServerConfig } from '../config.js';
import type { ConnectionInfo } from '../listen/connection-info.js';
import type { ServerTransport } from '../transport/transport.js';
import { Exchange } from './exchange.js';

/** In place of a method or target that was not read, as in the logs of nginx and Apache. */
const UNKNOWN = '-';

/** A request that a transport has refused before it made an exchange. */
export interface Refusal {
  /** Its status is the one that was sent. For a stream that is reset, it is what HTTP/1.1 has for the same fault. */
  readonly error: HttpError;
  readonly head: PartialHead;
  /** Of the response, if the transport has sent one. */
  readonly content?: string | undefined;
  /** When the head began to arrive, by `performance.now()`, if that was earlier than now. */
  readonly beginTime?: number | undefined;
}

/**
 * Takes a refusal to the channel, the trace, the request log and the statistics, in any version of HTTP. They know
 * only requests and responses, so it is replayed as an exchange that sends nothing.
 */
export function reportRefusal(config: ServerConfig, connection: ConnectionInfo, refusal: Refusal): void {
  const { error, head, content, beginTime } = refusal;
  const known = {
    version: head.version,
    method: head.method || UNKNOWN,
    target: head.target || UNKNOWN,
    authority: head.authority,
    fields: head.fields ?? HttpFields.EMPTY,
    scheme: undefined,
    protocol: undefined,
    contentLength: undefined,
  };
  const exchange = new Exchange(config, silentTransport(connection), known, undefined);
  exchange.requestState.beginTime = beginTime;
  exchange.refuse(error, () => {
    exchange.response.status = error.status;
    exchange.response.end(content);
  });
}

function silentTransport(connection: ConnectionInfo): ServerTransport {
  return {
    connection,
    isReplay: true,
    canSendInterim: false,
    mustWait: false,
    send: noop,
    whenWritten: (callback) => callback.succeeded(),
    flush: noop,
    sendInterim: noop,
    setIdleTimeout: noop,
    abort: noop,
    tunnel() {
      throw new InvalidStateError('A refused request cannot upgrade');
    },
  };
}
