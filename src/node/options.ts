import { maxHeaderSize as defaultMaxHeaderSize, type Server } from 'node:http';
import type { BlockList } from 'node:net';
import { ComplianceMode } from '../../generated/compliance-mode.js';
import { ComplianceViolation } from '../../generated/compliance-violation.js';
import { noop } from '../base/callback.js';
import { checkOptions, is, type Rules } from '../base/options.js';
import { COMPLIANCE_RULE, HttpCompliance, type ViolationListener } from '../http/compliance.js';
import { HEAD_CHECKS_RULE, type HeadCheck } from '../http/head-checks.js';
import { ServerConfig } from '../server/config.js';
import { PROTOCOL_RULES, type ProtocolOptions } from '../server/listen/protocol-options.js';

/** What `createServer` and `createSecureServer` take besides Node's own options. */
export interface NodeServerOptions extends ProtocolOptions {
  /** A compliance mode, which judges requests in place of Node's rules. */
  compliance?: string | HttpCompliance;
  /** Look for a project's violations in the requests of this server alone. */
  headChecks?: readonly HeadCheck[];
  /** Called for each violation, allowed or refused. */
  onViolation?: ViolationListener;
}

/** A server of node:http or node:https, with the options that it keeps as properties. Older versions lack some. */
export interface NodeServer extends Server {
  maxHeaderSize?: number;
  insecureHTTPParser?: boolean;
  httpValidation?: 'strict' | 'relaxed' | 'insecure';
  requireHostHeader?: boolean;
  joinDuplicateHeaders?: boolean;
  rejectNonStandardBodyWrites?: boolean;
  keepAliveTimeoutBuffer?: number;
  httpAllowHalfOpen?: boolean;
  pauseOnConnect?: boolean;
  blockList?: BlockList;
  shouldUpgradeCallback?(req: unknown): boolean;
}

/** How requests are judged. */
export interface Strictness {
  /** A value of Node's `httpValidation`, or `own` where the `compliance` option takes the place of Node's rules. */
  readonly level: 'strict' | 'relaxed' | 'insecure' | 'own';
  readonly compliance: HttpCompliance;
  readonly onViolation: ViolationListener | undefined;
  readonly isSecure: boolean;
  /** Reports errors and refusals. */
  readonly config: ServerConfig;
}

export const NODE_MAJOR = Number.parseInt(process.versions.node, 10);

/** Node's limit on the fields of a head, unless `maxHeadersCount` is set. */
const DEFAULT_MAX_FIELDS = 1000;

/** Node leaves the Host field and transfer codings to the app. */
const ALLOWED_BY_NODE = [
  ComplianceViolation.MISSING_HOST_HEADER,
  ComplianceViolation.DUPLICATE_HOST_HEADERS,
  ComplianceViolation.UNSAFE_HOST_HEADER,
  ComplianceViolation.MISMATCHED_AUTHORITY,
  ComplianceViolation.UNSUPPORTED_TRANSFER_CODING,
  ComplianceViolation.HTTP_0_9,
];

const MODES = {
  strict: [ComplianceMode.SERVER_DEFAULT, ...ALLOWED_BY_NODE],
  relaxed: [ComplianceMode.SERVER_DEFAULT, ...ALLOWED_BY_NODE, ComplianceViolation.CONTROL_CHARACTER_IN_FIELD_VALUE],
  insecure: [ComplianceMode.LEGACY, ...ALLOWED_BY_NODE],
};

const RULES: Rules<NodeServerOptions> = {
  ...PROTOCOL_RULES,
  compliance: COMPLIANCE_RULE,
  headChecks: HEAD_CHECKS_RULE,
  onViolation: is.function,
};

/** Checks and returns Pierhead's part of `options`. Node checks its own, and ignores names that it does not know. */
export function ownOptionsOf({
  protocols,
  h2cUpgrade,
  http2,
  http3,
  compliance,
  headChecks,
  onViolation,
}: NodeServerOptions): NodeServerOptions {
  const own = { protocols, h2cUpgrade, http2, http3, compliance, headChecks, onViolation };
  checkOptions('createServer', own, RULES);
  // So that a bad check fails here, and not at the first connection.
  HttpCompliance.from().withHeadChecks(headChecks);
  return own;
}

/** One of the server's times. 0 is never, and so is whatever is no time. */
export function limitOf(time: number): number {
  return Number.isFinite(time) && time > 0 ? time : 0;
}

/** The time for a head, which both of Node's timeouts limit. */
export function headTimeoutOf(server: NodeServer): number {
  const [head, request] = [limitOf(server.headersTimeout), limitOf(server.requestTimeout)];
  return head && request ? Math.min(head, request) : head || request;
}

/** Node waits a little longer than it announces, so that it does not close under a request that is on its way. */
export function keepAliveTimeoutOf({ keepAliveTimeout, keepAliveTimeoutBuffer: buffer = -1 }: NodeServer): number {
  return limitOf(keepAliveTimeout) && keepAliveTimeout + (Number.isFinite(buffer) && buffer >= 0 ? buffer : 1000);
}

export function maxFieldsOf({ maxHeadersCount }: NodeServer): number {
  return typeof maxHeadersCount === 'number' ? limitOf(maxHeadersCount) || Infinity : DEFAULT_MAX_FIELDS;
}

export function strictnessOf(server: NodeServer, options: NodeServerOptions, isSecure: boolean): Strictness {
  const isInsecure = server.insecureHTTPParser ?? hasInsecureParserFlag();
  const level = options.compliance ? 'own' : (server.httpValidation ?? (isInsecure ? 'insecure' : 'strict'));
  let compliance = HttpCompliance.from(level === 'own' ? options.compliance : MODES[level].join());
  if (server.requireHostHeader === false) {
    compliance = HttpCompliance.from(`${compliance.name},${ComplianceViolation.MISSING_HOST_HEADER}`);
  }
  compliance = compliance.withHeadChecks(options.headChecks);
  // It reports what the listener throws.
  const config = new ServerConfig({ handler: noop, onViolation: options.onViolation });
  return { level, compliance, onViolation: config.onViolation, isSecure, config };
}

/** Node has no API that tells. The command line wins over NODE_OPTIONS, and a later flag over an earlier one. */
function hasInsecureParserFlag(): boolean {
  const flags = [...(process.env.NODE_OPTIONS?.split(' ') ?? []), ...process.execArgv];
  return flags.findLast((flag) => /^--(?:no[-_])?insecure[-_]http[-_]parser$/.test(flag))?.startsWith('--in') ?? false;
}

/** For one new HTTP/2 or HTTP/3 connection, since apps change the properties of a server after they have created it. */
export function configOf(server: NodeServer, { compliance, onViolation }: Strictness): ServerConfig {
  return new ServerConfig({
    // The connection serves its streams itself.
    handler: noop,
    compliance,
    onViolation,
    maxHeaderSize: server.maxHeaderSize || defaultMaxHeaderSize,
    headTimeout: headTimeoutOf(server),
    // Node's timeouts depend on the phase of the connection, which therefore runs them.
    idleTimeout: 0,
  });
}
