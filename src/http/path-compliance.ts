import { ComplianceViolation } from '../../generated/compliance-violation.js';
import type { HttpCompliance, ViolationListener } from './compliance.js';
import { BadMessageError } from './errors.js';
import { describePathViolation, HttpURI } from './http-uri.js';

/** The ambiguous URIs that a compliance mode has let in. Any other was built by the application, for `wrap()`. */
const admitted = new WeakSet<HttpURI>();

/** Throws for whatever makes the path ambiguous, unless the compliance mode allows it. */
export function admitPath(uri: HttpURI, compliance: HttpCompliance, listener: ViolationListener | undefined): void {
  for (const violation of uri.violations) {
    // Unless the mode names this violation, the one for the separator or the empty segment decides.
    if (violation === ComplianceViolation.AMBIGUOUS_DOT_SEGMENT && !compliance.singlesOut(violation)) continue;
    compliance.tolerate(violation, describePathViolation(violation, uri), listener);
  }
  noteAdmitted(uri);
}

/** For a URI whose ambiguities have passed `admitPath` as part of another. */
export function noteAdmitted(uri: HttpURI): void {
  admitted.add(uri);
}

/**
 * The 400 for a path that only the default mode lets in, or `undefined` for any other path. It is for a handler that
 * gives the path to a file system or another server: a test of `request.path` before that handler may not expect it.
 */
export function refusalUnlessNamed(
  request: { readonly uri: HttpURI; readonly target: string; readonly compliance: HttpCompliance },
  handlerName: string,
): BadMessageError | undefined {
  const { uri } = request;
  if (uri.violations.length === 0) return undefined;
  const { compliance } = request;
  const source = admitted.has(uri) ? uri : HttpURI.fromChecked(request.target);
  if (!source.violations.some((each) => compliance.allows(each) && !compliance.allowsByName(each))) return undefined;
  const violation = uri.violations.find((each) => !compliance.allowsByName(each));
  if (violation === undefined) return undefined;
  const remedy = `${handlerName} takes it only if the server's compliance option names this violation`;
  return new BadMessageError(`${violation}: ${describePathViolation(violation, uri)}, and ${remedy}`, { violation });
}
