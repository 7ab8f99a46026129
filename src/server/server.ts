import { noop } from '../base/callback.js';
import { InvalidArgumentError, InvalidStateError, PierheadError, toError } from '../base/errors.js';
import { componentsOf, LifeCycle } from '../base/life-cycle.js';
import { checkOptions, is, type Rules } from '../base/options.js';
import { Timeout } from '../base/timeout.js';
import { HTTP_RULES, type HttpOptions, ServerConfig } from './config.js';
import { CONNECTOR_RULES, type Connector, type ConnectorOptions } from './listen/connector.js';
import { ServerConnector } from './listen/server-connector.js';
import type { ServerTlsOptions } from './listen/tls-options.js';
import { type ConnectionSources, createAcceptors } from './transport/acceptors.js';

/** The options of one connector stand beside the others; several connectors go into `connectors`. */
export interface ServerOptions extends HttpOptions, ConnectorOptions {
  connectors?: readonly ConnectorOptions[];
}

/** How `server.stop()` drains. Times are milliseconds. */
export interface StopOptions {
  /** How long to go on serving first, with `isReady` false, so that a load balancer can notice. 0 by default. */
  delay?: number;
  /** How long requests in flight may then take before they are aborted. 30 s by default; 0 is at once. */
  timeout?: number;
}

const RULES: Rules<ServerOptions> = { ...HTTP_RULES, ...CONNECTOR_RULES, connectors: is.arrayOf(is.object) };

/**
 * An HTTP server.
 *
 * @example
 * const server = new Server({ port: 8080, handler: (request, response) => response.end(`You asked for ${request.path}`) });
 * await server.start();
 */
export class Server extends LifeCycle {
  readonly #connectors: readonly [ServerConnector, ...ServerConnector[]];
  /** Calls of `stop` that have not ended, and how many of them are past their delay. */
  #stops = 0;
  #dueStops = 0;
  #onStopDue: () => void = noop;

  constructor(options: ServerOptions);
  /** @internal */
  constructor(options: ServerOptions, sources: ConnectionSources);
  constructor(options: ServerOptions, sources?: ConnectionSources) {
    checkOptions('Server', options, RULES);
    const config = new ServerConfig(options);
    const onDismissed = (): void => void this.stop().catch((thrown) => config.reportError(toError(thrown), undefined));
    const [first, ...others] = connectorOptionsOf(options).map(
      (each, index) =>
        new ServerConnector(each, config, onDismissed, (context) => createAcceptors(context, index, sources)),
    );
    if (!first) throw new InvalidArgumentError('The option connectors of Server needs at least one connector');
    super([...componentsOf(options.handler), first, ...others]);
    this.#connectors = [first, ...others];
  }

  /** For a health check: true from the end of `start()` until `stop()` is called. */
  get isReady(): boolean {
    return this.state === 'started' && this.#stops === 0;
  }

  get connectors(): readonly Connector[] {
    return this.#connectors;
  }

  /** Of the first connector. */
  get port(): number {
    return this.#connectors[0].port;
  }

  /** Of the first connector. */
  get url(): string {
    return this.#connectors[0].url;
  }

  /** New certificates without a restart, for a server with one TLS connector: see `Connector.updateTls`. */
  updateTls(tls: ServerTlsOptions): void {
    const [only, ...others] = this.#connectors.filter(({ url }) => url.startsWith('https'));
    if (!only) throw new InvalidStateError('The server was made without the option tls');
    if (others.length > 0) throw new InvalidStateError('Several connectors have TLS. Use connectors[i].updateTls().');
    only.updateTls(tls);
  }

  /** Stops accepting, answers every request that has arrived, then stops the handler. Another call can shorten the wait. */
  override async stop(options: StopOptions = {}): Promise<void> {
    checkOptions('server.stop', options, { delay: is.duration, timeout: is.duration });
    const { delay = 0, timeout = 30_000 } = options;
    let closingPorts: Promise<unknown> | undefined;
    const onDeadline = (): void => {
      // Shutdown listeners run when the ports have closed, and get their turn however short the timeout is.
      if (closingPorts) void closingPorts.then(() => deadline.schedule(1));
      else this.#closeConnections(timeout);
    };
    const deadline = new Timeout({ onTimeout: onDeadline });
    let isDue = false;
    const onDue = (): void => {
      isDue = true;
      this.#dueStops++;
      // Now, and not when the life cycle gets to it, so that nothing which connects after this call is let in.
      if (this.state === 'started') {
        closingPorts = Promise.all(this.#connectors.map((connector) => connector.closePort())).then(() => {
          closingPorts = undefined;
        });
      }
      this.#onStopDue();
      deadline.schedule(Math.max(timeout, 1));
    };
    const notice = new Timeout({ onTimeout: onDue });
    // A paused socket does not keep the process alive, and it must not exit before this resolves.
    const keepAlive = setInterval(noop, 2 ** 30);
    this.#stops++;
    if (delay > 0) notice.schedule(delay);
    else onDue();
    try {
      await super.stop();
    } finally {
      this.#stops--;
      if (isDue) this.#dueStops--;
      notice.cancel();
      deadline.cancel();
      clearInterval(keepAlive);
    }
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  /** All connectors drain at the same time, not one after another as children do. */
  protected override async onStop(): Promise<void> {
    if (this.#dueStops === 0) {
      for (const connector of this.#connectors) connector.stopKeepAlive();
      await new Promise<void>((resolve) => {
        this.#onStopDue = resolve;
      });
    }
    await Promise.all(this.#connectors.map((connector) => connector.stop()));
  }

  #closeConnections(timeout: number): void {
    const error = new PierheadError('ERR_SERVER_STOPPED', `The server stopped, and its timeout (${timeout} ms) passed`);
    for (const connector of this.#connectors) connector.closeConnections(error);
  }
}

function connectorOptionsOf(options: ServerOptions): readonly ConnectorOptions[] {
  const inline = Object.entries(options).filter(([name, value]) => name in CONNECTOR_RULES && value !== undefined);
  if (!options.connectors) return [Object.fromEntries(inline)];
  if (inline[0]) throw new InvalidArgumentError(`With connectors, the option ${inline[0][0]} belongs in a connector`);
  return options.connectors;
}
