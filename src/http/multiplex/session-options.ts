// The options that `Http2Session` and `Http3Session` both have.
import { is, type Rules } from '../../base/options.js';
import { COMPLIANCE_RULE, HttpCompliance, type ViolationReport } from '../compliance.js';
import type { HttpError } from '../errors.js';
import type { PartialHead } from '../meta-data.js';

export interface CommonSessionListeners<Session, Stream> {
  /** Server: a request has arrived. Without this listener, requests are refused. */
  onStream?(stream: Stream): void;
  /** Called once, when the session stops opening streams for whatever reason, and before that fails any stream. */
  onDraining?(session: Session): void;
  /** Return `false` to keep the session open. */
  onIdleTimeout?(session: Session): unknown;
  /** Called once, when the transport has closed. */
  onClose?(error: Error | undefined, session: Session): void;
  /** The peer broke a rule, whether `compliance` allows that or not. A request has no `stream` until it is accepted. */
  onViolation?: ((report: ViolationReport, stream: Stream | undefined) => void) | undefined;
  /** @internal Server: a request is refused before `onStream`, or with no `head` the whole connection. */
  onRefused?(error: HttpError, head?: PartialHead, content?: string): void;
}

export interface CommonSessionOptions {
  /** @internal What the trace calls it. */
  name?: string;
  /** The violations to allow, as for a `Server`. None unless given. */
  compliance?: string | HttpCompliance | undefined;
  /** The largest head or trailers, counted as in HTTP/1.1. Unless given, 16 KiB for a server and 64 KiB for a client. */
  maxHeaderSize?: number;
  /** How long a head may take to arrive. 30 s unless given. */
  headTimeout?: number;
  /** How long the session may have no stream and receive no frame. 75 s unless given. */
  idleTimeout?: number;
  /** The `idleTimeout` that each stream starts with. Never, unless given. */
  streamIdleTimeout?: number;
  /** Server: whether CONNECT may name a protocol (RFC 8441, RFC 9220). False unless given. */
  enableConnectProtocol?: boolean;
}

/** Those options, with their defaults. */
export interface CommonLimits extends Readonly<Required<Omit<CommonSessionOptions, 'compliance'>>> {
  readonly compliance: HttpCompliance;
}

export const COMMON_SESSION_RULES: Rules<CommonSessionOptions & CommonSessionListeners<unknown, unknown>> = {
  name: is.string,
  compliance: COMPLIANCE_RULE,
  maxHeaderSize: is.limit,
  headTimeout: is.duration,
  idleTimeout: is.duration,
  streamIdleTimeout: is.duration,
  enableConnectProtocol: is.boolean,
  onStream: is.function,
  onDraining: is.function,
  onIdleTimeout: is.function,
  onClose: is.function,
  onViolation: is.function,
  onRefused: is.function,
};

export function commonDefaults(options: CommonSessionOptions, role: 'client' | 'server'): CommonLimits {
  const isServer = role === 'server';
  return {
    name: options.name ?? `${role} session`,
    compliance: HttpCompliance.from(options.compliance),
    maxHeaderSize: options.maxHeaderSize ?? (isServer ? 16 : 64) * 1024,
    headTimeout: options.headTimeout ?? 30_000,
    idleTimeout: options.idleTimeout ?? 75_000,
    streamIdleTimeout: options.streamIdleTimeout ?? 0,
    enableConnectProtocol: isServer && (options.enableConnectProtocol ?? false),
  };
}
