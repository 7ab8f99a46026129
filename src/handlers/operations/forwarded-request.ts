import type { ServerRequest } from '../../server/index.js';

const FORWARDED = Symbol('forwarded');
type Noted = ServerRequest & { [FORWARDED]?: ServerRequest };

/** Keeps the copy that `forwarded()` has made, for those who hold the request as the server made it. */
export function noteForwarded(copy: ServerRequest): void {
  (copy.unwrap() as Noted)[FORWARDED] = copy;
}

/** `request` as a trusted proxy received it. `undefined` if it came through none. */
export function asForwarded(request: ServerRequest): ServerRequest | undefined {
  return (request.unwrap() as Noted)[FORWARDED];
}
