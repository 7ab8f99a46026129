/** The names of undici's errors, by code. Callers of a dispatcher branch on these. */
const NAMES = {
  UND_ERR_ABORTED: 'AbortError',
  UND_ERR_BODY_TIMEOUT: 'BodyTimeoutError',
  UND_ERR_CLOSED: 'ClientClosedError',
  UND_ERR_CONNECT_TIMEOUT: 'ConnectTimeoutError',
  UND_ERR_DESTROYED: 'ClientDestroyedError',
  UND_ERR_HEADERS_TIMEOUT: 'HeadersTimeoutError',
  UND_ERR_SOCKET: 'SocketError',
} as const;

export function undiciError(code: keyof typeof NAMES, message: string, options?: ErrorOptions): Error {
  return Object.assign(new Error(message, options), { name: NAMES[code], code });
}

/** Gives a network failure the code that it has in undici, whose retry and DNS interceptors decide by that. */
export function withUndiciCode(error: Error): Error {
  const options = { cause: error };
  switch ((error as NodeJS.ErrnoException).code) {
    case 'ERR_CONNECTION_CLOSED':
    case 'ERR_RESPONSE_TRUNCATED':
      return undiciError('UND_ERR_SOCKET', error.message, options);
    case 'ERR_CONNECT_TIMEOUT':
      return undiciError('UND_ERR_CONNECT_TIMEOUT', error.message, options);
    case 'ERR_CONNECT_FAILED':
    case 'ERR_RESOLVE_FAILED':
    case 'ERR_TLS_HANDSHAKE': {
      const first = error.cause instanceof AggregateError ? error.cause.errors[0] : error.cause;
      const code = (first as NodeJS.ErrnoException | undefined)?.code;
      return code === undefined ? error : Object.assign(new Error(error.message, options), { code });
    }
    default:
      return error;
  }
}
