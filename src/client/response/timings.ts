/** The milliseconds that each phase of one exchange took. They add up to `total`. */
export interface Timings {
  /** Waiting for a connection, other than the next three. */
  readonly queue: number;
  /** Resolving the host name. Like `connect` and `tls`, it is 0 on a connection that was already open. */
  readonly dns: number;
  /** Opening the TCP connection, and any tunnel through a proxy. */
  readonly connect: number;
  readonly tls: number;
  /** Sending the request and its body. */
  readonly send: number;
  /** From the end of the request to the head of the response. */
  readonly wait: number;
  /** From the head to the last byte of the body. Like `total`, it is `undefined` until then. */
  readonly receive: number | undefined;
  readonly total: number | undefined;
}
