import { type Expirable, Timeout } from '../../../base/timeout.js';
import type { ServerConfig } from '../../config.js';

/** How long an idle connection stays open while the server drains, for a request that is already on its way. */
const DRAIN_IDLE_TIMEOUT = 50;
/** A response that has left may still be in the system's buffers, so a large one adds time for reading it. */
const DRAIN_BYTES_PER_MILLISECOND = 8 * 1024;
const MAX_DRAIN_IDLE_TIMEOUT = 1000;

/** The one timer of an HTTP/1.1 connection. It knows which of the configured times applies. */
export class ConnectionTimeout extends Timeout {
  /** What the current handler has set in place of `idleTimeout`. It applies from the next restart. */
  requestIdleTimeout: number | undefined;
  lastResponseSize = 0;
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

  restart(): void {
    this.schedule(this.requestIdleTimeout ?? this.#idleTimeout);
  }

  /** For an idle connection of a server that drains. */
  startDrainTimeout(timeout = DRAIN_IDLE_TIMEOUT): void {
    const readingTime = Math.floor(this.lastResponseSize / DRAIN_BYTES_PER_MILLISECOND);
    this.schedule(Math.max(timeout, Math.min(timeout + readingTime, MAX_DRAIN_IDLE_TIMEOUT)));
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
