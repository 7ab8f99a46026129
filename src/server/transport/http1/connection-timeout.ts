import { type Expirable, Timeout } from '../../../base/timeout.js';
import type { ServerConfig } from '../../config.js';

/** How long an idle connection stays open while the server drains, for a request that is already on its way. */
const DRAIN_IDLE_TIMEOUT = 50;

/** The one timer of an HTTP/1.1 connection. It knows which of the configured times applies. */
export class ConnectionTimeout extends Timeout {
  /** What the current handler has set in place of `idleTimeout`. It applies from the next restart. */
  requestIdleTimeout: number | undefined;
  readonly #config: ServerConfig;
  /** `idleTimeout`, or `lingerTimeout` once nobody may be left to end or to read the response. */
  #idleTimeout: number;

  constructor(target: Expirable, config: ServerConfig) {
    super(target);
    this.#config = config;
    this.#idleTimeout = config.idleTimeout;
    this.schedule(this.#idleTimeout);
  }

  get isLingering(): boolean {
    return this.#idleTimeout !== this.#config.idleTimeout;
  }

  get mayLinger(): boolean {
    return this.#idleTimeout !== this.#config.lingerTimeout;
  }

  restart(isIdleInDrain: boolean): void {
    this.schedule(isIdleInDrain ? DRAIN_IDLE_TIMEOUT : (this.requestIdleTimeout ?? this.#idleTimeout));
  }

  startHeadTimeout(): void {
    this.schedule(this.#config.headTimeout || this.#idleTimeout);
  }

  /** From the next restart. */
  useLingerTimeout(): void {
    this.#idleTimeout = this.#config.lingerTimeout;
    this.requestIdleTimeout = undefined;
  }
}
