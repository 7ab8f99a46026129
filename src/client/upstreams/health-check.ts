import { HttpStatus } from '../../../generated/http-status.js';
import { toError } from '../../base/errors.js';
import { Timeout } from '../../base/timeout.js';
import type { HttpFieldsInit } from '../../http/http-fields.js';
import type { Member } from './member.js';

/** A GET that each endpoint has to answer with 2xx. Times are milliseconds. */
export interface HealthCheckOptions {
  /** From the root of the server: the endpoint's own path does not go before it. */
  path: string;
  /** From the end of one check to the next. Default 5,000. */
  interval?: number | undefined;
  /** Default 2,000. */
  timeout?: number | undefined;
  headers?: HttpFieldsInit | undefined;
  /** Checks in a row without an answer that take an endpoint down. A bad status does so at once. Default 2. */
  fall?: number | undefined;
  /** Good checks in a row that bring it back. Default 1. */
  rise?: number | undefined;
}

export interface ProbeRequest {
  readonly target: string;
  readonly timeout: number;
  readonly headers: HttpFieldsInit | undefined;
  readonly signal: AbortSignal;
}

export interface HealthCheckOwner {
  /** Resolves to the status. */
  probe(member: Member, request: ProbeRequest): Promise<number>;
  /** @param failure `undefined` if the endpoint is fit. */
  onChecked(member: Member, failure: string | undefined): void;
}

/** Checks one endpoint again and again, until `stop`. */
export class HealthCheck {
  readonly #member: Member;
  readonly #options: HealthCheckOptions;
  readonly #owner: HealthCheckOwner;
  readonly #controller = new AbortController();
  readonly #next = new Timeout({ onTimeout: () => void this.#check() });
  #passes = 0;
  #failures = 0;

  constructor(member: Member, options: HealthCheckOptions, owner: HealthCheckOwner) {
    this.#member = member;
    this.#options = options;
    this.#owner = owner;
    this.#next.schedule(1);
  }

  stop(): void {
    this.#next.cancel();
    this.#controller.abort();
  }

  async #check(): Promise<void> {
    const { path: target, interval = 5000, timeout = 2000, headers, fall = 2, rise = 1 } = this.#options;
    const { signal } = this.#controller;
    const outcome = await this.#owner.probe(this.#member, { target, timeout, headers, signal }).catch(toError);
    if (signal.aborted) return;
    const isError = outcome instanceof Error;
    const hasPassed = !isError && outcome >= HttpStatus.OK && outcome < HttpStatus.MULTIPLE_CHOICES;
    this.#passes = hasPassed ? this.#passes + 1 : 0;
    this.#failures = hasPassed ? 0 : this.#failures + 1;
    this.#next.schedule(interval);
    if (hasPassed) {
      if (this.#passes >= rise) this.#owner.onChecked(this.#member, undefined);
    } else if (!isError || this.#failures >= fall) {
      this.#owner.onChecked(this.#member, isError ? outcome.message : `status ${outcome}`);
    }
  }
}
