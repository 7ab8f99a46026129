import type { Http2Session } from '../session/session.js';

/** Where a message travels in HTTP/2, for sending frames of one's own about it. */
export interface Http2StreamHandle {
  readonly id: number;
  readonly session: Http2Session;
}
