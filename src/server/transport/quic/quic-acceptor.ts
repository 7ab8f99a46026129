import { setImmediate as nextTurn } from 'node:timers/promises';
import { Http3ErrorCode } from '../../../../generated/http3-error-code.js';
import { InvalidArgumentError } from '../../../base/errors.js';
import { publishConnection, publishConnectionError } from '../../diagnostics.js';
import type { ListenAddress } from '../../listen/address.js';
import { checkTls, type ServerTlsOptions } from '../../listen/tls-options.js';
import type { Acceptor, AcceptorContext } from '../acceptor.js';
import { ConnectionSet } from '../connection-set.js';
import { listenError } from '../listen-error.js';
import type { PortSharing } from './port-sharing.js';
import { QuicPort, type QuicPortOwner } from './quic-port.js';

/** Accepts QUIC connections on a UDP port, and owns the HTTP/3 connections on them. */
export class QuicAcceptor implements Acceptor {
  readonly connections: ConnectionSet;
  readonly #context: AcceptorContext;
  readonly #port: QuicPort;
  #isListening = false;

  constructor(context: AcceptorContext, sharing: PortSharing | undefined) {
    const { tls, socketPath, proxyProtocol, http3 = {} } = context.options;
    if (tls === undefined) throw new InvalidArgumentError('The protocol "h3" needs the option tls');
    if (socketPath !== undefined) throw new InvalidArgumentError('The protocol "h3" needs a port, not a socketPath');
    if (proxyProtocol) {
      const reason = 'UDP has no PROXY header, so clients could bypass the balancer';
      throw new InvalidArgumentError(`A connector cannot have both "h3" and proxyProtocol: ${reason}`);
    }
    this.#context = context;
    this.connections = new ConnectionSet(context.config);
    this.#port = new QuicPort(http3, this.#asOwner(), sharing);
  }

  async listen(address: ListenAddress): Promise<number> {
    if ('path' in address) return 0;
    const port = await this.#port.open(address, this.#context.config).catch((cause: unknown) => {
      throw listenError(address, cause, 'UDP');
    });
    this.#context.altSvc = this.#port.altSvc;
    this.#isListening = true;
    return port;
  }

  prepareTls(tls: ServerTlsOptions): () => void {
    checkTls(tls);
    return this.#port.prepareTls(tls);
  }

  /** HTTP/3 has no way to say so in a response. */
  stopKeepAlive(): void {}

  /** Twice, because the turn in progress may be past its reading already. */
  async closePort(): Promise<void> {
    await nextTurn();
    await nextTurn();
    this.#port.takesConnections = false;
  }

  async stop(): Promise<void> {
    if (!this.#isListening) return;
    this.#isListening = false;
    await this.closePort();
    await this.connections.drain(this.#port.awaitHandshakes());
    await this.#port.close();
    // The last writes are reported a turn late, and their completion listeners may still need the handler.
    await nextTurn();
  }

  closeConnections(error: Error): void {
    this.connections.close(error);
    void this.#port.close();
  }

  #asOwner(): QuicPortOwner {
    const { connector, limit } = this.#context;
    const onFailure = (remoteAddress: string, error: Error): void =>
      publishConnectionError(connector, { remoteAddress }, error);
    return {
      // A handshake takes no place yet: with forged senders, it could take all of them from TCP.
      admits(remoteAddress) {
        if (limit?.hasRoom() !== false) return true;
        onFailure(remoteAddress, limit.error);
        return false;
      },
      onConnection: (info, start) => {
        if (limit?.take(info.events) === false) {
          onFailure(info.remoteAddress, limit.error);
          info.quic.close(Http3ErrorCode.EXCESSIVE_LOAD, 'maxConnections');
        } else {
          start(this.connections);
          publishConnection(connector, info, info.events);
        }
      },
      onHandshakeFailure: onFailure,
    };
  }
}
