import type { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import type { HttpField } from '../../../http/http-field.js';
import { type Addresses, type ConnectionInfo, nextConnectionId, type ProxyInfo } from '../../listen/connection-info.js';
import type { TlsInfo } from '../../listen/tls-info.js';
import { trustErrorOf } from '../../listen/tls-trust.js';
import type { ProxyHeader } from './proxy-protocol/header.js';

/** Asks the socket only when someone wants to know, and then only once. */
export class SocketInfo implements ConnectionInfo {
  readonly id = nextConnectionId();
  readonly isSecure: boolean;
  readonly proxy: ProxyInfo | undefined;
  requestCount = 0;
  altSvc: HttpField | undefined;
  readonly #socket: Socket;
  #attributes: Map<string | symbol, unknown> | undefined;
  #addresses: Addresses | undefined;
  #tls: TlsInfo | undefined;
  #signal: AbortSignal | undefined;

  constructor(socket: Socket, header?: ProxyHeader) {
    this.#socket = socket;
    this.#addresses = header?.addresses;
    this.isSecure = socket instanceof TLSSocket || header?.isSecure === true;
    this.proxy = header && { version: header.version, address: socket.remoteAddress, tlvs: header.tlvs };
  }

  get attributes(): Map<string | symbol, unknown> {
    this.#attributes ??= new Map();
    return this.#attributes;
  }

  get signal(): AbortSignal {
    if (this.#signal) return this.#signal;
    const controller = new AbortController();
    if (this.#socket.destroyed) controller.abort();
    else this.#socket.once('close', () => controller.abort());
    this.#signal = controller.signal;
    return this.#signal;
  }

  get remoteAddress(): string | undefined {
    return this.#readAddresses().remoteAddress;
  }

  get remotePort(): number | undefined {
    return this.#readAddresses().remotePort;
  }

  get localAddress(): string | undefined {
    return this.#readAddresses().localAddress;
  }

  get localPort(): number | undefined {
    return this.#readAddresses().localPort;
  }

  get tls(): TlsInfo | undefined {
    if (this.#socket instanceof TLSSocket) this.#tls ??= readTlsInfo(this.#socket);
    return this.#tls;
  }

  #readAddresses(): Addresses {
    if (this.#addresses) return this.#addresses;
    const { remoteAddress, remotePort, localAddress, localPort } = this.#socket;
    this.#addresses = { remoteAddress, remotePort, localAddress, localPort };
    return this.#addresses;
  }
}

/** Of a socket that has closed, only the names that the client sent are left. */
function readTlsInfo(socket: TLSSocket): TlsInfo {
  const peerCertificate = socket.getPeerX509Certificate();
  const authorizationError =
    peerCertificate && (socket.authorized ? trustErrorOf(socket, peerCertificate) : String(socket.authorizationError));
  return Object.freeze({
    version: socket.getProtocol() ?? undefined,
    cipher: socket.getCipher()?.standardName,
    serverName: (socket as { servername?: string | false | null }).servername || undefined,
    alpnProtocol: socket.alpnProtocol || undefined,
    peerCertificate,
    // Node calls a resumed TLS 1.3 session authorized even if it never had a certificate.
    isAuthorized: peerCertificate !== undefined && authorizationError === undefined,
    authorizationError,
  });
}
