import { runDetached } from '../../base/async-context.js';
import { TimeoutError, toError } from '../../base/errors.js';
import { Timeout } from '../../base/timeout.js';
import { describeError, traceConnection } from '../../base/trace.js';
import { connectionClose, connectionError, connectionOpen } from '../diagnostics.js';
import type { Origin } from '../request/origin.js';
import { failedIn } from '../request/request-error.js';
import type { DialProgress, TransportConnection } from '../transport/transport.js';

const traceClientConnection =
  traceConnection &&
  ((origin: Origin, connection: TransportConnection): void => {
    const { id, protocol, localPort, remoteAddress, remotePort, tls } = connection;
    const ends = remoteAddress ? ` :${localPort} -> ${remoteAddress}:${remotePort}` : '';
    const handshake = tls ? ` ${tls.version}${tls.isSessionReused ? ' resumed' : ''}` : '';
    traceConnection?.(`client connection ${id} opened to ${origin.href}${ends} ${protocol}${handshake}`);
    connection.whenClosed.then(() => traceConnection?.(`client connection ${id} closed`));
  });

/** Runs `dial` within `connectTimeout`, and publishes what becomes of the connection. */
export async function openConnection(
  origin: Origin,
  connectTimeout: number,
  unwanted: AbortSignal,
  progress: DialProgress,
  dial: (signal: AbortSignal) => Promise<TransportConnection>,
): Promise<TransportConnection> {
  const controller = new AbortController();
  const { signal } = controller;
  const message = `No connection to ${origin.href} within connectTimeout (${connectTimeout} ms)`;
  const timeout = new Timeout({
    onTimeout: () => controller.abort(failedIn(progress.phase, new TimeoutError('ERR_CONNECT_TIMEOUT', message))),
  });
  unwanted.addEventListener('abort', () => controller.abort(unwanted.reason));
  timeout.schedule(connectTimeout);
  traceConnection?.(`client connects to ${origin.href}`);
  try {
    // A user's resolver may ignore the signal.
    const connection = await new Promise<TransportConnection>((resolve, reject) => {
      signal.addEventListener('abort', () => reject(signal.reason));
      dial(signal).then(resolve, reject);
    });
    traceClientConnection?.(origin, connection);
    connectionOpen.publish({ origin, connection });
    connection.whenClosed.then(() => runDetached(() => connectionClose.publish({ origin, connection })));
    return connection;
  } catch (thrown) {
    traceConnection?.(`client connection to ${origin.href} failed, ${describeError(toError(thrown))}`);
    if (!unwanted.aborted) connectionError.publish({ origin, error: toError(thrown) });
    throw thrown;
  } finally {
    timeout.cancel();
  }
}
