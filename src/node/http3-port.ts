import type { ServerOptions as SecureServerOptions } from 'node:https';
import { type AddressInfo, isIPv6, Server as NetServer } from 'node:net';
import { Http3ErrorCode } from '../../generated/http3-error-code.js';
import { noop } from '../base/callback.js';
import { InvalidArgumentError } from '../base/errors.js';
import type { HttpField } from '../http/http-field.js';
import { traceServerConnection } from '../server/diagnostics.js';
import type { HostCertificate, ServerTlsOptions } from '../server/listen/tls-options.js';
import { QuicPort, type QuicPortOwner } from '../server/transport/quic/quic-port.js';
import { extend } from './extend.js';
import { headTimeoutOf, type NodeServer, type NodeServerOptions } from './options.js';

type Start = Parameters<QuicPortOwner['onConnection']>[1];

/** A free TCP port may be in use for UDP. */
const FREE_PORT_ATTEMPTS = 8;
/** Node's own timeouts end an idle connection. This one ends that of a client that has vanished. */
const QUIC_IDLE_TIMEOUT = 75_000;

/** The UDP port of a server of node:https. It opens and closes with the TCP port, whose events wait for it. */
export class Http3Port {
  readonly #server: NodeServer;
  readonly #port: QuicPort;
  #tls: ServerTlsOptions = {};
  #connectionCount = 0;
  #onEmpty: () => void = noop;
  /** The arguments of the last `listen`, and how often it may yet be repeated. */
  #listen = { args: [] as unknown[], attempts: 0 };
  #isHeld = true;
  /** Takes the place of the next `close` event. */
  #afterClose: (() => unknown) | undefined;
  /** What the next event waits for. It never rejects. */
  #step: Promise<unknown> = Promise.resolve();

  constructor(
    server: NodeServer,
    options: SecureServerOptions & NodeServerOptions,
    isSecure: boolean,
    serve: (start: Start) => void,
  ) {
    if (!isSecure) throw new InvalidArgumentError('The protocol "h3" needs TLS. Use createSecureServer.');
    const hasRoom = (): boolean => !(this.#connectionCount >= server.maxConnections);
    this.#server = server;
    this.#port = new QuicPort(options.http3 ?? {}, {
      admits: (address) => hasRoom() && !server.blockList?.check(address, isIPv6(address) ? 'ipv6' : 'ipv4'),
      onConnection: (info, start) => {
        if (!hasRoom()) return info.quic.close(Http3ErrorCode.EXCESSIVE_LOAD, 'maxConnections');
        this.#connectionCount++;
        info.events.once('close', () => --this.#connectionCount === 0 && this.#onEmpty());
        traceServerConnection?.(info, info.events);
        serve(start);
      },
      onHandshakeFailure: noop,
    });
    // The list for TCP, which Node's constructor takes, has no bearing on QUIC.
    this.#prepareTls({ ...options, ALPNProtocols: undefined })();
  }

  get altSvc(): HttpField | undefined {
    return this.#port.altSvc;
  }

  takeOver(): void {
    const server = this.#server;
    extend(server, 'listen', (inherited, args) => {
      this.#listen = { args: args.filter((each) => typeof each !== 'function'), attempts: FREE_PORT_ATTEMPTS };
      return inherited();
    });
    extend(server, 'close', (inherited) => {
      this.#port.takesConnections = false;
      return inherited();
    });
    extend(server, 'emit', (emit, [event]) => {
      if (event === 'listening') this.#then(() => this.#open(emit));
      else if (event === 'close') this.#then(() => this.#close(emit));
      else return emit();
      return true;
    });
    for (const name of ['ref', 'unref']) {
      extend(server, name, (inherited) => {
        this.#isHeld = name === 'ref';
        this.#port.holdProcess(this.#isHeld);
        return inherited();
      });
    }
    this.#extendTls('setSecureContext', ([options]) => {
      const { hosts, requestCert, rejectUnauthorized, handshakeTimeout } = this.#tls;
      // As in Node, these stay what the server was made with.
      return {
        ...(options as ServerTlsOptions),
        ALPNProtocols: undefined,
        hosts,
        requestCert,
        rejectUnauthorized,
        handshakeTimeout,
      };
    });
    this.#extendTls('addContext', ([host, certificate]) => ({
      ...this.#tls,
      hosts: { ...this.#tls.hosts, [String(host)]: checkHostCertificate(certificate as HostCertificate) },
    }));
  }

  #extendTls(name: string, change: (args: unknown[]) => ServerTlsOptions): void {
    extend(this.#server, name, (inherited, args) => {
      const apply = this.#prepareTls(change(args));
      const result = inherited();
      apply();
      return result;
    });
  }

  #prepareTls(tls: ServerTlsOptions): () => void {
    const apply = this.#port.prepareTls({ ...tls, keyLog: (line) => this.#server.emit('keylog', line) });
    return () => {
      this.#tls = tls;
      apply();
    };
  }

  /** `step` resolves to what is emitted. That runs outside the promise, so that what a listener throws is uncaught. */
  #then(step: () => Promise<() => unknown>): void {
    this.#step = this.#step.then(step).then((emit) => process.nextTick(emit));
  }

  async #open(emit: () => unknown): Promise<() => unknown> {
    const server = this.#server;
    const bound = server.address() as AddressInfo | string | null;
    if (bound === null) return emit;
    const [first] = this.#listen.args;
    const wanted: { port?: unknown; ipv6Only?: boolean } = typeof first === 'object' ? { ...first } : { port: first };
    try {
      if (typeof bound === 'string') throw new InvalidArgumentError('The protocol "h3" needs a port, not a path');
      const timeouts = { headTimeout: headTimeoutOf(server), idleTimeout: QUIC_IDLE_TIMEOUT };
      await this.#port.open({ host: bound.address, port: bound.port, ipv6Only: wanted.ipv6Only }, timeouts);
      this.#port.takesConnections = server.listening;
      this.#port.holdProcess(this.#isHeld);
      return emit;
    } catch (thrown) {
      const mayRepeat =
        (thrown as NodeJS.ErrnoException).code === 'EADDRINUSE' && !Number(wanted.port) && --this.#listen.attempts > 0;
      return this.#giveUpTcp(
        mayRepeat
          ? () => Reflect.apply(NetServer.prototype.listen, server, this.#listen.args)
          : () => server.emit('error', thrown),
      );
    }
  }

  /** The app has not heard that the server was listening, so it does not hear of this close either. */
  #giveUpTcp(then: () => unknown): () => unknown {
    this.#afterClose = then;
    return () => NetServer.prototype.close.call(this.#server);
  }

  async #close(emit: () => unknown): Promise<() => unknown> {
    const instead = this.#afterClose;
    this.#afterClose = undefined;
    await this.#port.awaitHandshakes();
    if (this.#connectionCount > 0) {
      await new Promise<void>((resolve) => {
        this.#onEmpty = resolve;
      });
    }
    await this.#port.close();
    return instead ?? emit;
  }
}

/** QUIC has one set of the other options for all hosts, so it could not honour those of one. */
function checkHostCertificate(certificate: HostCertificate): HostCertificate {
  const other = Object.keys(certificate).find((name) => !['key', 'cert', 'pfx', 'passphrase'].includes(name));
  if (other === undefined) return certificate;
  throw new InvalidArgumentError(
    `With "h3", addContext takes only an object with key, cert, pfx and passphrase, not ${other}`,
  );
}
