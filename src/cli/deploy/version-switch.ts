import { context, contexts } from '../../handlers/routing/index.js';
import type { HandlerObject, ServerRequest } from '../../server/index.js';
import { WeakCollection } from '../weak-collection.js';
import type { Version } from './version.js';

/** Gives new requests to the newest version. An older one keeps those that it has, and stops after the last. */
export class VersionSwitch {
  readonly #contexts = contexts();
  readonly #stopping = new Set<Promise<void>>();
  #onFailure: (thrown: unknown) => void;
  readonly handle = this.#contexts.handle;

  /** @param onFailure Is called for a replaced version that fails to stop. */
  constructor(onFailure: (thrown: unknown) => void) {
    this.#onFailure = onFailure;
  }

  async switchTo(version: Version): Promise<void> {
    await this.#contexts.start();
    await new Promise<void>((resolve) => {
      // The swap follows the start at once; `deploy` itself resolves only when the old version is gone.
      const start = (): void => {
        version.sources.scopes.serve();
        setImmediate(resolve);
      };
      const handler = { ...this.#handlerOf(version), start };
      this.#contexts.deploy(context({}, handler), { timeout: Number.POSITIVE_INFINITY }).catch(this.#onFailure);
    });
  }

  async stop(): Promise<void> {
    const failures: unknown[] = [];
    this.#onFailure = (thrown) => failures.push(thrown);
    await this.#contexts.stop();
    await Promise.all(this.#stopping);
    if (failures.length > 0) throw failures[0];
  }

  #handlerOf(version: Version): HandlerObject {
    // An exchange ends at its upgrade, but its tunnel would go on running the old code, and keep it in memory.
    const upgrades = new WeakCollection<ServerRequest>();
    return {
      handle(request, response) {
        if (request.upgrades.length > 0) upgrades.add(request.unwrap());
        return version.handle(request, response);
      },
      // Not awaited, or an app whose stop() hangs would hold up every later redeploy.
      stop: () => {
        for (const request of upgrades) request.notifyShutdown();
        const stopped: Promise<void> = version
          .stop()
          .catch((thrown) => this.#onFailure(thrown))
          .then(() => void this.#stopping.delete(stopped));
        this.#stopping.add(stopped);
      },
    };
  }
}
