import { maxHeaderSize as defaultMaxHeaderSize, type Server } from 'node:http';
import { ComplianceMode } from '../../generated/compliance-mode.js';
import { ComplianceViolation } from '../../generated/compliance-violation.js';
import { noop } from '../base/callback.js';
import { checkOptions, is, type Rules } from '../base/options.js';
import { COMPLIANCE_RULE, HttpCompliance, type ViolationListener } from '../http/compliance.js';
import { ServerConfig } from '../server/config.js';
import { PROTOCOL_RULES, type ProtocolOptions } from '../server/listen/protocol-options.js';

/** What `createServer` and `createSecureServer` take besides Node's own options. */
export interface NodeServerOptions extends ProtocolOptions {
  /** A compliance mode. By default SERVER_DEFAULT with any value of Host, or LEGACY with `insecureHTTPParser`. */
  compliance?: string | HttpCompliance;
  /** Called for each violation, allowed or refused. */
  onViolation?: ViolationListener;
}

/** A server of node:http or node:https, with the options that it keeps as properties. Older versions lack some. */
export interface NodeServer extends Server {
  maxHeaderSize?: number;
  insecureHTTPParser?: boolean;
  httpValidation?: string;
  requireHostHeader?: boolean;
  joinDuplicateHeaders?: boolean;
  rejectNonStandardBodyWrites?: boolean;
  keepAliveTimeoutBuffer?: number;
  httpAllowHalfOpen?: boolean;
  shouldUpgradeCallback?(req: unknown): boolean;
}

/** Node leaves the Host field to the app. */
const DEFAULT_COMPLIANCE = [
  ComplianceMode.SERVER_DEFAULT,
  ComplianceViolation.UNSAFE_HOST_HEADER,
  ComplianceViolation.MISMATCHED_AUTHORITY,
].join();

const RULES: Rules<NodeServerOptions> = { ...PROTOCOL_RULES, compliance: COMPLIANCE_RULE, onViolation: is.function };

/** Checks and returns Pierhead's part of `options`. Node checks its own, and ignores names that it does not know. */
export function ownOptionsOf({
  protocols,
  h2cUpgrade,
  http2,
  compliance,
  onViolation,
}: NodeServerOptions): NodeServerOptions {
  const own = { protocols, h2cUpgrade, http2, compliance, onViolation };
  checkOptions('createServer', own, RULES);
  return own;
}

/** The time for a head, which both of Node's timeouts limit. 0 is never. */
export function headTimeoutOf({ headersTimeout, requestTimeout }: NodeServer): number {
  const limits = [headersTimeout, requestTimeout].filter((limit) => limit > 0);
  return limits.length === 0 ? 0 : Math.min(...limits);
}

/** Node waits a little longer than it announces, so that it does not close under a request that is on its way. */
export function keepAliveTimeoutOf({ keepAliveTimeout, keepAliveTimeoutBuffer = 1000 }: NodeServer): number {
  return keepAliveTimeout > 0 ? keepAliveTimeout + keepAliveTimeoutBuffer : 0;
}

export function complianceOf(server: NodeServer, { compliance }: NodeServerOptions): HttpCompliance {
  const isLenient = server.insecureHTTPParser || server.httpValidation === 'insecure';
  const mode = HttpCompliance.from(compliance ?? (isLenient ? ComplianceMode.LEGACY : DEFAULT_COMPLIANCE));
  if (server.requireHostHeader !== false) return mode;
  return HttpCompliance.from(`${mode.name},${ComplianceViolation.MISSING_HOST_HEADER}`);
}

/** For one new connection, since apps change the properties of a server after they have created it. */
export function configOf(server: NodeServer, { compliance, onViolation }: NodeServerOptions): ServerConfig {
  return new ServerConfig({
    // The connection's delegate takes every request.
    handler: noop,
    compliance,
    onViolation,
    maxHeaderSize: server.maxHeaderSize || defaultMaxHeaderSize,
    headTimeout: headTimeoutOf(server),
    // Node's timeouts depend on the phase of the connection, so the delegate runs them.
    idleTimeout: 0,
  });
}
