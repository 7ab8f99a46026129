import { dumpTree } from '../../base/dump.js';
import { InvalidArgumentError } from '../../base/errors.js';
import { LifeCycle } from '../../base/life-cycle.js';
import { checkOptions, checkValue, is } from '../../base/options.js';
import type { HandlerFunction, HandlerObject, ServerRequest, ServerResponse } from '../../server/index.js';
import { Context } from './context.js';
import { Deployment } from './deployment.js';
import { tryUntilHandled } from './sequence.js';

/** How long a context that is replaced or removed may finish its requests. */
export interface DrainOptions {
  /** How long the old context's requests may take before they are aborted. 30 s by default; 0 is at once. */
  timeout?: number;
}

const CONTEXT_RULE = is.rule('what context() returns', (value) => value instanceof Context);

/** Contexts that can be added, swapped and removed while the server runs. Made by `contexts()`. */
export class Contexts<Extra = unknown> extends LifeCycle implements HandlerObject<Extra> {
  /** By mount point. */
  readonly #serving = new Map<string, Deployment<Extra>>();
  /** Those that are starting, serving or draining. A handler stops when the last that has it is gone. */
  readonly #deployments = new Set<Deployment<Extra>>();
  #lastChange: Promise<unknown> = Promise.resolve();

  /** @internal */
  constructor(initial: readonly Context<Extra>[]) {
    for (const each of initial) checkValue('A context', each, CONTEXT_RULE);
    super(initial.flatMap((each) => each.components));
    for (const each of initial) {
      if (this.#serving.has(each.mountPoint)) throw new InvalidArgumentError(`Two contexts are at ${each.mountPoint}`);
      const deployment = new Deployment(each);
      this.#serving.set(each.mountPoint, deployment);
      this.#deployments.add(deployment);
    }
  }

  /** The contexts that get new requests. */
  get deployed(): Context<Extra>[] {
    return [...this.#serving.values()].map((each) => each.context);
  }

  readonly handle: HandlerFunction<Extra> = (request, response) => {
    // A request that was suspended finishes on the handler that it began on.
    const begun = request.isRedispatched ? [...this.#deployments].filter((each) => each.requests.has(request)) : [];
    const matching = begun.filter((each) => each.context.matches(request));
    if (matching.length === 0) {
      for (const each of this.#serving.values()) if (each.context.matches(request)) matching.push(each);
    }
    matching.sort(
      ({ context: a }, { context: b }) => b.path.length - a.path.length || b.hostRank(request) - a.hostRank(request),
    );
    // Looked up again when it is tried: a context may have been replaced while an earlier one had the request.
    const steps = matching.map((each): HandlerFunction<Extra> => {
      const current = (): Deployment<Extra> | undefined =>
        begun.includes(each) ? each : this.#serving.get(each.context.mountPoint);
      return (request, response) => {
        const deployment = current();
        return deployment ? deployment.requests.enter(request, response) : false;
      };
    });
    return tryUntilHandled(steps, request, response);
  };

  onRefused(request: ServerRequest, response: ServerResponse): void {
    for (const context of this.deployed) context.onRefused(request, response);
  }

  /**
   * Starts `context` and gives it all new requests for its path and hosts. One that was there finishes its requests,
   * for up to `timeout`, and is stopped; then this resolves. If `context` fails to start, nothing changes.
   */
  async deploy(context: Context<Extra>, options: DrainOptions = {}): Promise<void> {
    const timeout = checkChange('deploy', context, options);
    const deployment = new Deployment(context);
    const replaced = await this.#enqueue(async () => {
      for (const component of context.components) await this.addChild(component);
      const earlier = this.#serving.get(context.mountPoint);
      if (earlier?.context === context) return undefined;
      this.#deployments.add(deployment);
      this.#serving.set(context.mountPoint, deployment);
      return earlier;
    });
    if (replaced) await this.#retire(replaced, timeout);
  }

  /** Gives `context` no new request, lets it finish as `deploy` does, and stops it. False if it was not deployed. */
  async undeploy(context: Context<Extra>, options: DrainOptions = {}): Promise<boolean> {
    const timeout = checkChange('undeploy', context, options);
    const removed = await this.#enqueue(async () => {
      const deployment = this.#serving.get(context.mountPoint);
      return deployment?.context === context && this.#serving.delete(context.mountPoint) ? deployment : undefined;
    });
    if (removed) await this.#retire(removed, timeout);
    return removed !== undefined;
  }

  override dump(): string {
    const branches = [...this.#deployments].map((each) => {
      const { mountPoint, components } = each.context;
      const label = `context ${mountPoint}${this.#serving.get(mountPoint) === each ? '' : ' draining'}`;
      return dumpTree(
        label,
        components.map((component) => component.dump?.() ?? component.constructor.name),
      );
    });
    return dumpTree(`contexts ${this.state}`, branches);
  }

  async #retire(deployment: Deployment<Extra>, timeout: number): Promise<void> {
    await deployment.drain(timeout);
    await this.#enqueue(async () => {
      this.#deployments.delete(deployment);
      const inUse = new Set([...this.#deployments].flatMap((each) => each.context.components));
      for (const component of deployment.context.components)
        if (!inUse.has(component)) await this.removeChild(component);
    });
  }

  /** Changes apply in the order of their calls. Draining is not queued, so a slow request delays no other change. */
  #enqueue<Result>(change: () => Promise<Result>): Promise<Result> {
    const queued = this.#lastChange.then(change, change);
    this.#lastChange = queued;
    return queued;
  }
}

/**
 * Chooses among contexts: the longest path first, then the closest virtual host, and the next if one declines.
 *
 * @example
 * const apps = contexts(context({ path: '/shop' }, shop));
 * await apps.deploy(context({ path: '/shop' }, newShop));
 */
export function contexts<Extra = unknown>(...initial: Context<Extra>[]): Contexts<Extra> {
  return new Contexts(initial);
}

function checkChange(call: string, context: unknown, options: DrainOptions): number {
  checkValue('A context', context, CONTEXT_RULE);
  checkOptions(call, options, { timeout: is.duration });
  return options.timeout ?? 30_000;
}
