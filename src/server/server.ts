import { InvalidArgumentError, PierheadError } from '../base/errors.js';
import { LifeCycle } from '../base/life-cycle.js';
import { checkOptions, is, type Rules } from '../base/options.js';
import { Timeout } from '../base/timeout.js';
import { HTTP_RULES, type HttpOptions, ServerConfig } from './config.js';
import { CONNECTOR_RULES, type Connector, type ConnectorOptions, SocketConnector } from './connector.js';
import { componentsOf } from './handler.js';

/** The options of one connector stand beside the others; several connectors go into `connectors`. */
export interface ServerOptions extends HttpOptions, ConnectorOptions {
  connectors?: readonly ConnectorOptions[];
}

export interface StopOptions {
  /** How long requests in flight may take before their connections are closed. 30 s by default; 0 is at once. */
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
  readonly #connectors: readonly [SocketConnector, ...SocketConnector[]];

  constructor(options: ServerOptions) {
    checkOptions('Server', options, RULES);
    const config = new ServerConfig(options);
    const [first, ...others] = connectorOptionsOf(options).map((each) => new SocketConnector(each, config));
    if (!first) throw new InvalidArgumentError('The option connectors of Server needs at least one connector');
    super([...componentsOf(options.handler), first, ...others]);
    this.#connectors = [first, ...others];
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

  /** Stops accepting, lets requests in flight finish, then stops the handler. Another call can shorten the wait. */
  override async stop(options: StopOptions = {}): Promise<void> {
    checkOptions('server.stop', options, { timeout: is.duration });
    const { timeout = 30_000 } = options;
    const deadline = new Timeout({ onTimeout: () => this.#closeConnections(timeout) });
    deadline.schedule(Math.max(timeout, 1));
    // A paused socket does not keep the process alive, and it must not exit before this resolves.
    const keepAlive = setInterval(() => {}, 2 ** 30);
    try {
      await super.stop();
    } finally {
      deadline.cancel();
      clearInterval(keepAlive);
    }
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  /** All connectors drain at the same time, not one after another as children do. */
  protected override async onStop(): Promise<void> {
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
