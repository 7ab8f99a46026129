import type { ServerRequest } from '../server/index.js';

/** Makes a test that is true once for each request, however often that is resumed or forwarded through one handler. */
export function oncePerRequest(): (request: ServerRequest) => boolean {
  const seen = Symbol('seen');
  return (request) => {
    const original: ServerRequest & { [seen]?: true } = request.unwrap();
    if (original[seen]) return false;
    original[seen] = true;
    return true;
  };
}
