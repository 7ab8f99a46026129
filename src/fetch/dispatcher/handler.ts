import type { Duplex } from 'node:stream';

/** Names and values in turn. */
export type RawFields = Buffer[];
type FieldRecord = Record<string, string | string[]>;

/** How a handler steers its request. */
export interface Controller {
  readonly aborted: boolean;
  readonly paused: boolean;
  readonly reason: Error | null;
  readonly rawHeaders: RawFields | null;
  readonly rawTrailers: RawFields | null;
  abort(reason?: unknown): void;
  pause(): void;
  resume(): void;
}

/** The callbacks of `fetch` in undici 8. */
export interface ModernHandler {
  onRequestStart(controller: Controller, context: object): void;
  onResponseStarted?(): void;
  onRequestUpgrade?(controller: Controller, status: number, headers: FieldRecord, socket: Duplex): void;
  onResponseStart?(controller: Controller, status: number, headers: FieldRecord, statusText: string): void;
  onResponseData?(controller: Controller, chunk: Buffer): void;
  onResponseEnd?(controller: Controller, trailers: FieldRecord): void;
  onResponseError?(controller: Controller, error: Error): void;
}

/** The callbacks of `fetch` in undici 6 and 7. Returning false pauses the response. */
export interface LegacyHandler {
  onConnect?(abort: (reason?: unknown) => void): void;
  onResponseStarted?(): void;
  onUpgrade?(status: number, headers: RawFields | null, socket: Duplex): void;
  onHeaders?(status: number, headers: RawFields | null, resume: () => void, statusText: string): boolean | undefined;
  onData?(chunk: Buffer): boolean | undefined;
  onComplete?(trailers: RawFields | null): void;
  onError?(error: Error): void;
}

/** undici 7's `fetch` has `onRequestUpgrade` among its legacy callbacks, so only `onRequestStart` tells them apart. */
export function adaptHandler(handler: ModernHandler | LegacyHandler): ModernHandler {
  return 'onRequestStart' in handler ? handler : new LegacyAdapter(handler);
}

class LegacyAdapter implements ModernHandler {
  readonly #handler: LegacyHandler;

  constructor(handler: LegacyHandler) {
    this.#handler = handler;
  }

  onRequestStart(controller: Controller): void {
    this.#handler.onConnect?.((reason) => controller.abort(reason));
  }

  onResponseStarted(): void {
    this.#handler.onResponseStarted?.();
  }

  onRequestUpgrade(controller: Controller, status: number, _headers: FieldRecord, socket: Duplex): void {
    this.#handler.onUpgrade?.(status, controller.rawHeaders, socket);
  }

  onResponseStart(controller: Controller, status: number, _headers: FieldRecord, statusText: string): void {
    const resume = (): void => controller.resume();
    if (this.#handler.onHeaders?.(status, controller.rawHeaders, resume, statusText) === false) controller.pause();
  }

  onResponseData(controller: Controller, chunk: Buffer): void {
    if (this.#handler.onData?.(chunk) === false) controller.pause();
  }

  onResponseEnd(controller: Controller): void {
    this.#handler.onComplete?.(controller.rawTrailers);
  }

  onResponseError(_controller: Controller, error: Error): void {
    this.#handler.onError?.(error);
  }
}
