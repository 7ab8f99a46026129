import type { Duplex } from 'node:stream';
import type { HttpError } from '../../http/errors.js';
import type { ServerResponse } from './response.js';

/** What an exchange has sent so far, whichever wrapper or error page sent it. */
export interface SentResponse {
  /** The response that goes to the client, with no wrapper. */
  readonly response: ServerResponse;
  /** `undefined` until the head has been sent. */
  readonly status: number | undefined;
  /** Bytes of content after any encoding, counted from when the request got its first listener. */
  readonly bytesWritten: number;
  /** The error that an error page answers. */
  readonly error: Error | undefined;
  /** Whether an error page has replaced the handler's response, as it does when the handler throws or times out. */
  readonly isReplaced: boolean;
  /** Why the server refused the request, if it broke the protocol or a limit. */
  readonly refusal: HttpError | undefined;
  /** The stream that `upgrade()` returned. It outlives the exchange. */
  readonly tunnel: Duplex | undefined;
}
