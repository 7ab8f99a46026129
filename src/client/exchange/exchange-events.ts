import { AsyncResource } from 'node:async_hooks';
import { notify } from '../../base/notify.js';
import type { ViolationReport } from '../../http/compliance.js';
import type { Settings } from '../client-options.js';
import * as channels from '../diagnostics.js';
import {
  type ClientExchange,
  type ExchangeListeners,
  hasListeners,
  type InterimResponse,
} from '../request/request-options.js';
import type { ClientResponse } from '../response/client-response.js';
import { PhaseTimer } from './phase-timer.js';

const isHeard = (channel: { hasSubscribers: boolean }, listener: unknown): boolean =>
  listener !== undefined || channel.hasSubscribers;

/** The user's code that one exchange calls: subscribers, listeners and a body's source, in its request's context. */
export class ExchangeEvents {
  /** If the option `timings` is set. */
  readonly timer: PhaseTimer | undefined;
  /** Whether sending runs the user's code: a body's source, or a function for the trailers. */
  readonly hasSource: boolean;
  readonly #context = new AsyncResource('pierhead.exchange');
  readonly #exchange: ClientExchange;
  readonly #options: ExchangeListeners;
  readonly #settings: Settings;
  #downloaded = 0;
  #downloadTotal: number | undefined;

  private constructor(exchange: ClientExchange, settings: Settings, hasSource: boolean) {
    this.hasSource = hasSource;
    this.#exchange = exchange;
    this.#options = exchange.request.options;
    this.#settings = settings;
    this.timer = (exchange.request.options.timings ?? settings.timings) ? new PhaseTimer() : undefined;
  }

  /** `undefined` if there is no such code, so that a plain request pays nothing. */
  static for(exchange: ClientExchange, settings: Settings): ExchangeEvents | undefined {
    const { options, body } = exchange.request;
    const hasSource = options.trailers !== undefined || (body !== undefined && body.whole === undefined);
    const isNeeded = hasSource || settings.hasListeners || hasListeners(options) || channels.hasExchangeSubscribers();
    return isNeeded ? new ExchangeEvents(exchange, settings, hasSource) : undefined;
  }

  get showsUploadProgress(): boolean {
    return (this.#options.onUploadProgress ?? this.#settings.onUploadProgress) !== undefined;
  }

  get showsDownloadProgress(): boolean {
    return (this.#options.onDownloadProgress ?? this.#settings.onDownloadProgress) !== undefined;
  }

  run(action: () => void): void {
    this.#context.runInAsyncScope(action);
  }

  onQueued(): void {
    this.run(() => {
      channels.requestStart.publish({ exchange: this.#exchange });
      this.#notify('onQueued', this.#exchange);
    });
  }

  onBegin(): void {
    this.timer?.onBegin(this.#exchange.connection?.times);
    if (!isHeard(channels.requestSend, this.#options.onBegin ?? this.#settings.onBegin)) return;
    this.run(() => {
      channels.requestSend.publish({ exchange: this.#exchange });
      this.#notify('onBegin', this.#exchange);
    });
  }

  onRetry(error: Error): void {
    this.run(() => channels.requestRetry.publish({ exchange: this.#exchange, error }));
  }

  onInterim(interim: InterimResponse): void {
    this.run(() => this.#notify('onInterim', interim, this.#exchange));
  }

  onUploaded(transferred: number, total: number | undefined): void {
    if (!this.showsUploadProgress) return;
    this.run(() => this.#notify('onUploadProgress', { transferred, total }, this.#exchange));
  }

  /** A body that is read only to save its connection, such as a redirect's, is not reported. */
  onDownloaded(length: number): void {
    if (length === 0 || this.#exchange.response?.isDiscarded || !this.showsDownloadProgress) return;
    this.#downloaded += length;
    const progress = { transferred: this.#downloaded, total: this.#downloadTotal };
    this.run(() => this.#notify('onDownloadProgress', progress, this.#exchange));
  }

  onHeaders(response: ClientResponse, contentLength: number | undefined): void {
    this.timer?.onHeaders();
    response.timings = this.timer?.timings;
    this.#downloaded = response.request.tries?.resumedAt ?? 0;
    this.#downloadTotal = contentLength === undefined ? undefined : this.#downloaded + contentLength;
    if (!isHeard(channels.requestResponse, this.#options.onHeaders ?? this.#settings.onHeaders)) return;
    this.run(() => {
      channels.requestResponse.publish({ exchange: this.#exchange });
      this.#notify('onHeaders', this.#exchange);
    });
  }

  onViolation(report: ViolationReport): void {
    this.run(() => {
      channels.violation.publish({ exchange: this.#exchange, report });
      this.#notify('onViolation', report, this.#exchange);
    });
  }

  onEnd(error: Error | undefined): void {
    if (!error && !isHeard(channels.requestEnd, this.#options.onSuccess ?? this.#settings.onSuccess)) return;
    this.run(() => {
      channels.requestEnd.publish({ exchange: this.#exchange, error });
      if (error) this.#notify('onFailure', error, this.#exchange);
      else this.#notify('onSuccess', this.#exchange);
    });
  }

  #notify(name: keyof ExchangeListeners, first: object, second?: ClientExchange): void {
    notify(this.#settings as object, name, first, second);
    notify(this.#options as object, name, first, second);
  }
}
