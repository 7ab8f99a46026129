import type { Duplex } from 'node:stream';
import { InvalidArgumentError } from '../../base/errors.js';

/** Names and values in turn. */
export type RawFields = Buffer[];
export type FieldRecord = Record<string, string | string[]>;

/** How a handler steers its request. */
export interface Controller {
  readonly aborted: boolean;
  readonly paused: boolean;
  readonly reason: unknown;
  readonly rawHeaders: RawFields | null;
  readonly rawTrailers: RawFields | null;
  abort(reason?: unknown): void;
  pause(): void;
  resume(): void;
}

/** What both of undici's handler interfaces have. */
interface ProgressCallbacks {
  onBodySent?(chunk: Uint8Array): void;
  onRequestSent?(): void;
  onResponseStarted?(): void;
}

/** The handler interface of undici 8, and of the interceptors of undici 7. */
export interface ModernHandler extends ProgressCallbacks {
  onRequestStart(controller: Controller, context: object): void;
  onRequestUpgrade?(controller: Controller, status: number, headers: FieldRecord, socket: Duplex): void;
  onResponseStart?(controller: Controller, status: number, headers: FieldRecord, statusText: string): void;
  onResponseData?(controller: Controller, chunk: Buffer): void;
  onResponseEnd?(controller: Controller, trailers: FieldRecord): void;
  onResponseError?(controller: Controller, error: unknown): void;
}

/** The handler interface of undici 6 and 7. Returning false pauses the response. */
export interface LegacyHandler extends ProgressCallbacks {
  onConnect?(abort: (reason?: unknown) => void, context: object): void;
  onUpgrade?(status: number, headers: RawFields | null, socket: Duplex): void;
  onHeaders?(status: number, headers: RawFields | null, resume: () => void, statusText: string): boolean | undefined;
  onData?(chunk: Buffer): boolean | undefined;
  onComplete?(trailers: RawFields | null): void;
  onError?(error: unknown): void;
}

export type DispatchHandler = ModernHandler | LegacyHandler;

/** undici 7's `fetch` has `onRequestUpgrade` among its legacy callbacks, so only `onRequestStart` tells them apart. */
export function isModern(handler: DispatchHandler): handler is ModernHandler {
  return typeof (handler as ModernHandler).onRequestStart === 'function';
}

/** Every other mistake is reported to the handler, so it must have a callback for that. */
export function checkHandler(handler: DispatchHandler): void {
  const isObject = typeof handler === 'object' && handler !== null;
  if (isObject && typeof (isModern(handler) ? handler.onResponseError : handler.onError) === 'function') return;
  throw new InvalidArgumentError('A dispatch handler needs onRequestStart and onResponseError, or onError');
}
