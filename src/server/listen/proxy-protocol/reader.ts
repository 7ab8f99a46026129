import type { Socket } from 'node:net';
import { EMPTY_BYTES } from '../../../base/bytes.js';
import { TimeoutError, toError } from '../../../base/errors.js';
import { Timeout } from '../../../base/timeout.js';
import { connectionClosed } from '../../../io/end-point.js';
import type { ServerConfig } from '../../config.js';
import type { ProxyHeader } from './header.js';
import { parseProxyHeader } from './parser.js';

/** Takes the PROXY header off a new socket, and calls back once. What follows it is left in the paused socket. */
export function readProxyHeader(
  socket: Socket,
  { maxHeaderSize, headTimeout, idleTimeout }: ServerConfig,
  done: (outcome: ProxyHeader | Error) => void,
): void {
  let received = EMPTY_BYTES;
  const timeout = new Timeout({
    onTimeout() {
      const limit = headTimeout ? `headTimeout (${headTimeout} ms)` : `idleTimeout (${idleTimeout} ms)`;
      finish(new TimeoutError('ERR_PROXY_HEADER_TIMEOUT', `No PROXY header arrived within ${limit}`));
    },
  });

  function finish(outcome: ProxyHeader | Error): void {
    timeout.cancel();
    socket.off('data', onData).off('end', onGone).off('close', onGone).pause();
    if (!(outcome instanceof Error)) socket.unshift(received.subarray(outcome.length));
    done(outcome);
  }

  function onData(bytes: Buffer): void {
    received = received.length === 0 ? bytes : Buffer.concat([received, bytes]);
    const outcome = parse(received, maxHeaderSize);
    if (outcome) finish(outcome);
  }

  function onGone(): void {
    finish(connectionClosed());
  }

  timeout.schedule(headTimeout || idleTimeout);
  socket.on('data', onData).on('end', onGone).on('close', onGone);
}

function parse(bytes: Buffer, maxLength: number): ProxyHeader | Error | undefined {
  try {
    return parseProxyHeader(bytes, maxLength);
  } catch (thrown) {
    return toError(thrown);
  }
}
