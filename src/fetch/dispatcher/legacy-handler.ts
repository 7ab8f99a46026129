import type { Duplex } from 'node:stream';
import type { Controller, FieldRecord, LegacyHandler, ModernHandler, RawFields } from './handler.js';

/** Gives a legacy handler the modern interface. */
export class LegacyAdapter implements ModernHandler {
  readonly onBodySent: LegacyHandler['onBodySent'];
  readonly onRequestSent: LegacyHandler['onRequestSent'];
  protected readonly handler: LegacyHandler;

  constructor(handler: LegacyHandler) {
    this.handler = handler;
    // Absent unless the handler has them, since following an upload has a cost.
    this.onBodySent = handler.onBodySent?.bind(handler);
    this.onRequestSent = handler.onRequestSent?.bind(handler);
  }

  onRequestStart(controller: Controller, context: object): void {
    this.handler.onConnect?.((reason) => controller.abort(reason), context);
  }

  onResponseStarted(): void {
    this.handler.onResponseStarted?.();
  }

  onRequestUpgrade(controller: Controller, status: number, headers: FieldRecord, socket: Duplex): void {
    this.handler.onUpgrade?.(status, this.toRaw(headers, controller.rawHeaders), socket);
  }

  onResponseStart(controller: Controller, status: number, headers: FieldRecord, statusText: string): void {
    const raw = this.toRaw(headers, controller.rawHeaders);
    if (this.handler.onHeaders?.(status, raw, () => controller.resume(), statusText) === false) controller.pause();
  }

  onResponseData(controller: Controller, chunk: Buffer): void {
    if (this.handler.onData?.(chunk) === false) controller.pause();
  }

  onResponseEnd(controller: Controller, trailers: FieldRecord): void {
    this.handler.onComplete?.(this.toRaw(trailers, controller.rawTrailers));
  }

  onResponseError(_controller: Controller, error: unknown): void {
    this.handler.onError?.(error);
  }

  protected toRaw(_fields: FieldRecord, received: RawFields | null): RawFields | null {
    return received;
  }
}

/** A legacy handler as an interceptor gets it. It has both interfaces, since an interceptor may call either. */
export class InterceptedLegacyAdapter extends LegacyAdapter implements LegacyHandler {
  readonly onConnect = this.handler.onConnect?.bind(this.handler);
  readonly onUpgrade = this.handler.onUpgrade?.bind(this.handler);
  readonly onHeaders = this.handler.onHeaders?.bind(this.handler);
  readonly onData = this.handler.onData?.bind(this.handler);
  readonly onComplete = this.handler.onComplete?.bind(this.handler);
  readonly onError = this.handler.onError?.bind(this.handler);

  /** The interceptor may have changed the fields, or have answered from a cache. */
  protected override toRaw(fields: FieldRecord | undefined): RawFields {
    const texts = Object.entries(fields ?? {}).flatMap(([name, values]) =>
      [values].flat().flatMap((value) => [name, value]),
    );
    return texts.map((text) => Buffer.from(String(text), 'latin1'));
  }
}
