import { quote } from '../../base/errors.js';

/** A client chooses the path, so it must not be able to fill the log. */
const MAX_WARNINGS = 20;

/**
 * Warns of handlers that return their answer instead of sending it, once for each method and path. The exchange
 * stays open, since the handler may still end it.
 */
export class IgnoredResults {
  readonly #warned = new Set<string>();

  warn(result: unknown, request: { readonly method: string; readonly path: string }): void {
    const advice = adviceFor(result);
    if (advice === undefined || this.#warned.size >= MAX_WARNINGS) return;
    const route = `${request.method} ${quote(request.path)}`;
    if (this.#warned.has(route)) return;
    this.#warned.add(route);
    const message = `The handler of ${route} returned ${advice.kind}, which is not sent, so the client is still waiting.`;
    process.emitWarning(`${message} Call ${advice.call}, or return a Fetch Response.`, {
      type: 'PierheadWarning',
      code: 'PIERHEAD_IGNORED_RESULT',
    });
  }
}

/** An instance of a class, such as a timer or a stream, is the usual result of starting an answer that comes later. */
function adviceFor(result: unknown): { kind: string; call: string } | undefined {
  if (typeof result === 'string') return { kind: 'a string', call: 'response.end(text)' };
  if (result instanceof Uint8Array) return { kind: 'bytes', call: 'response.end(bytes)' };
  if (Array.isArray(result)) return { kind: 'an array', call: 'response.json(value)' };
  if (typeof result !== 'object' || result === null) return undefined;
  const prototype: unknown = Object.getPrototypeOf(result);
  const isPlain = prototype === null || prototype === Object.prototype;
  return isPlain ? { kind: 'an object', call: 'response.json(value)' } : undefined;
}
