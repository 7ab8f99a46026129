import { runDetached } from '../../base/async-context.js';
import { TimeoutError, toError } from '../../base/errors.js';
import { Timeout } from '../../base/timeout.js';
import { connectionClose, connectionError, connectionOpen } from '../diagnostics.js';
import type { Origin } from '../request/origin.js';
import type { TransportConnection } from '../transport/transport.js';

/** Runs `dial` within `connectTimeout`, and publishes what becomes of the connection. */
export async function openConnection(
  origin: Origin,
  connectTimeout: number,
  unwanted: AbortSignal,
  dial: (signal: AbortSignal) => Promise<TransportConnection>,
): Promise<TransportConnection> {
  const controller = new AbortController();
  const { signal } = controller;
  const message = `No connection to ${origin.href} within connectTimeout (${connectTimeout} ms)`;
  const timeout = new Timeout({ onTimeout: () => controller.abort(new TimeoutError('ERR_CONNECT_TIMEOUT', message)) });
  unwanted.addEventListener('abort', () => controller.abort(unwanted.reason));
  timeout.schedule(connectTimeout);
  try {
    // A user's resolver may ignore the signal.
    const connection = await new Promise<TransportConnection>((resolve, reject) => {
      signal.addEventListener('abort', () => reject(signal.reason));
      dial(signal).then(resolve, reject);
    });
    connectionOpen.publish({ origin, connection });
    connection.whenClosed.then(() => runDetached(() => connectionClose.publish({ origin, connection })));
    return connection;
  } catch (thrown) {
    if (!unwanted.aborted) connectionError.publish({ origin, error: toError(thrown) });
    throw thrown;
  } finally {
    timeout.cancel();
  }
}
