import { dumpTree } from '../../base/dump.js';
import { InvalidStateError } from '../../base/errors.js';
import { checkValue, is } from '../../base/options.js';
import type { ServerConfig } from '../config.js';
import type { Acceptor, AcceptorContext } from '../transport/acceptor.js';
import { type ListenAddress, urlOf } from './address.js';
import { ConnectionLimit } from './connection-limit.js';
import { type Connector, type ConnectorOptions, checkConnectorOptions } from './connector.js';
import { TlsFileWatcher } from './tls-files.js';
import type { ServerTlsOptions } from './tls-options.js';

/** A free port of one transport may be in use for another. */
const FREE_PORT_ATTEMPTS = 8;

/** One address of a server, with its certificates and its limit. Each transport does its own listening on it. */
export class ServerConnector implements Connector {
  readonly #isSecure: boolean;
  readonly #wanted: ListenAddress;
  readonly #acceptors: readonly Acceptor[];
  readonly #report: (error: Error) => void;
  #address: ListenAddress;
  #tlsFiles: TlsFileWatcher | undefined;
  #isStarted = false;

  /** @param onDismissed Called when `node:cluster` takes the port away. */
  constructor(
    options: ConnectorOptions,
    config: ServerConfig,
    onDismissed: () => void,
    createAcceptors: (context: AcceptorContext) => Acceptor[],
  ) {
    checkConnectorOptions(options);
    const { host = '127.0.0.1', port = 0, socketPath: path, tls, maxConnections } = options;
    this.#isSecure = tls !== undefined;
    this.#address = this.#wanted = path === undefined ? { host, port } : { path };
    this.#report = (error) => config.reportError(error, undefined);
    const limit = maxConnections === undefined ? undefined : new ConnectionLimit(maxConnections, this.#report);
    this.#acceptors = createAcceptors({ connector: this, options, config, limit, onDismissed });
    if (tls) this.updateTls(tls);
  }

  get port(): number {
    return 'port' in this.#address ? this.#address.port : 0;
  }

  get url(): string {
    return urlOf(this.#isSecure ? 'https' : 'http', this.#address);
  }

  get connectionCount(): number {
    return this.#acceptors.reduce((count, { connections }) => count + connections.size, 0);
  }

  updateTls(tls: ServerTlsOptions): void {
    if (!this.#isSecure) throw new InvalidStateError(`The connector ${this.url} was made without the option tls`);
    checkValue('The option tls', tls, is.object);
    const use = (loaded: ServerTlsOptions): void => {
      for (const apply of this.#acceptors.map((acceptor) => acceptor.prepareTls(loaded))) apply();
    };
    const watcher = new TlsFileWatcher(tls, use, this.#report);
    this.#tlsFiles?.stop();
    this.#tlsFiles = watcher;
    if (this.#isStarted) watcher.start();
  }

  async start(): Promise<void> {
    this.#address = await this.#listen(FREE_PORT_ATTEMPTS);
    this.#isStarted = true;
    this.#tlsFiles?.start();
  }

  stopKeepAlive(): void {
    for (const acceptor of this.#acceptors) acceptor.stopKeepAlive();
  }

  async closePort(): Promise<void> {
    await Promise.all(this.#acceptors.map((acceptor) => acceptor.closePort()));
  }

  async stop(): Promise<void> {
    this.#isStarted = false;
    this.#tlsFiles?.stop();
    await Promise.all(this.#acceptors.map((acceptor) => acceptor.stop()));
  }

  closeConnections(error: Error): void {
    for (const acceptor of this.#acceptors) acceptor.closeConnections(error);
  }

  dump(): string {
    return dumpTree(
      `Connector ${this.url}`,
      this.#acceptors.flatMap(({ connections }) => [...connections]),
    );
  }

  async #listen(attempts: number): Promise<ListenAddress> {
    const wanted = this.#wanted;
    let address = wanted;
    try {
      for (const acceptor of this.#acceptors) {
        const port = await acceptor.listen(address);
        if ('port' in address) address = { ...address, port };
      }
      return address;
    } catch (thrown) {
      await this.stop();
      const isTaken = ((thrown as Error).cause as NodeJS.ErrnoException | undefined)?.code === 'EADDRINUSE';
      if (isTaken && attempts > 1 && address !== wanted && 'port' in wanted && wanted.port === 0)
        return this.#listen(attempts - 1);
      throw thrown;
    }
  }
}
