import type { ErrorCode } from '../../base/errors.js';
import type { UdpAddress } from '../../quic/api.js';
import type { Plan } from '../config/plan.js';
import type { Invocation } from '../config/settings.js';
import type { LocalCertificate } from '../serve/certificate.js';
import type { SocketHandle } from './socket-handle.js';

/** What the apps' own `stop()` gets, once the requests have had their time. */
export const APP_STOP_TIMEOUT = 10_000;
/**
 * How long an old version keeps an idle connection that cannot move. A client that is told of the close in a response
 * loses nothing, but one that is sending as its connection closes loses that request.
 */
export const RETIRED_IDLE_TIMEOUT = 1000;

/** What goes with a connection from one process to another. */
export interface Arrival {
  /** The `key` of the address at which it came. */
  readonly key: string;
  /** What has been read from it, and not served. */
  readonly unread?: Uint8Array | undefined;
}

/** A UDP datagram that the system has given to another process than the one with its QUIC connection. */
export interface Datagram {
  /** The `key` of the address at which it came. */
  readonly key: string;
  /** The process that its connection id names. */
  readonly owner: number;
  readonly from: UdpAddress;
  readonly bytes: Uint8Array;
}

/** What a process needs to share UDP ports with the others. */
export interface UdpIdentity {
  readonly owner: number;
  readonly secret: Uint8Array;
}

/** What a version tells the next one about its apps. */
export interface Loaded {
  /** Of each app: empty for the root. */
  readonly contextPaths: readonly string[];
  /** The paths of the apps that have a module. */
  readonly withModule: readonly string[];
  /** `undefined` if no module was imported. */
  readonly compiler: CompilerSetup | undefined;
}

export interface CompilerSetup {
  readonly tsconfig: string | undefined;
}

/** A call to an object that the supervisor keeps for all app processes. */
export type SharedCall = readonly [object: string, method: string, parameters: unknown[]];

/** The JSON of this names such an object. */
export interface SharedObject {
  readonly kind: 'sessions' | 'rateLimit';
  readonly name: string;
  /** Infinity is written as `null`. */
  readonly options: object;
}

export type SharedResult = { readonly value: unknown } | { readonly code: ErrorCode; readonly message: string };

/** What the supervisor asks of an app process, in this order. */
export interface WorkerApi {
  /** For a spare: does ahead of time what a load needs, without running any of the user's code. */
  warmUp(compiler: CompilerSetup | undefined): Promise<void>;
  configure(invocation: Invocation): Promise<Plan>;
  load(order: { hadModule: readonly string[] }): Promise<Loaded>;
  serve(order: {
    ports: readonly number[];
    certificate: LocalCertificate | undefined;
    udp: UdpIdentity;
  }): Promise<void>;
  inspect(address: { port: number; host: string | undefined; waits: boolean }): void;
  accept(arrival: Arrival, handle: SocketHandle): void;
  /** A listening socket, to accept from until `returnPort`. */
  borrowPort(key: string, handle: SocketHandle): void;
  returnPort(key: string): void;
  receive(datagrams: readonly Datagram[]): void;
  /** Begins to stop in favour of another process. Resolves when no further request will be taken. */
  retire(nothing: undefined): Promise<void>;
  stop(timeout: number): void;
}

/** What an app process tells the supervisor. */
export interface SupervisorApi {
  booted(nothing: undefined): void;
  /** Paths that the version depends on, each with its stamp. */
  addInputs(stamps: readonly (readonly [path: string, stamp: string])[]): void;
  /** A kept connection, between two requests. */
  takeBack(arrival: Arrival, handle: SocketHandle): void;
  /** It accepts from the port, of which this is a copy. */
  portBorrowed(key: string, copy: SocketHandle): void;
  forward(datagrams: readonly Datagram[]): void;
  callShared(calls: readonly SharedCall[]): SharedResult[];
  /** It has got SIGINT or SIGTERM. */
  signalled(signal: string): void;
  /** Why it is about to exit with a failure. */
  failed(description: string): void;
}

/** What `start` asks of the supervisor that it has forked. */
export interface BackgroundApi {
  serve(order: { invocation: Invocation; isDetached: boolean }): Promise<Started>;
}

export interface Started {
  /** That of each app on each connector, with no slash at the end. */
  readonly urls: readonly string[];
  /** What a person should know besides the URLs. */
  readonly notes: readonly string[];
}
