import { ComplianceViolation } from '../../../generated/compliance-violation.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { quote } from '../../base/errors.js';
import { checkValue, is } from '../../base/options.js';
import { encodePath, rawPathBelow } from '../../http/canonical-path.js';
import { BadMessageError, HttpError } from '../../http/errors.js';
import { HttpURI } from '../../http/http-uri.js';
import { admitPath, noteAdmitted } from '../../http/path-compliance.js';
import { encodeReference } from '../../http/uri-reference.js';
import type { ServerRequest } from './request.js';
import type { RequestExchange } from './request-exchange.js';

const MAX_FORWARDS = 20;
const AMBIGUOUS_EMPTY_SEGMENT = ComplianceViolation.AMBIGUOUS_EMPTY_SEGMENT;

/** The URI of `target` in the context of `request`, held to the same rules as one that a client sends. */
export function forwardedUri(request: ServerRequest, exchange: RequestExchange, target: string): HttpURI {
  checkValue('The target of serveAs', target, is.string);
  const { uri, contextPath } = request;
  if (++exchange.requestState.forwards > MAX_FORWARDS) {
    const message = `serveAs was called more than ${MAX_FORWARDS} times for one request, last with ${quote(target)}`;
    throw new HttpError(HttpStatus.INTERNAL_SERVER_ERROR, message, { code: 'ERR_FORWARD_LOOP' });
  }
  const reference = encodeReference(target).replaceAll('#', '%23');
  const { compliance, onViolation } = exchange.config;
  if (reference.startsWith('//') && !compliance.allowsByName(AMBIGUOUS_EMPTY_SEGMENT)) {
    const message = `The target ${quote(target)} of serveAs is ambiguous: it could name a host`;
    throw new BadMessageError(message, { violation: AMBIGUOUS_EMPTY_SEGMENT });
  }
  const current = encodePath(request.pathInContext);
  const base = /^(?:\?|$)/.test(reference) ? current : current.slice(0, current.lastIndexOf('/') + 1);
  // Parsed on its own, so that no dot segment can climb out of the context.
  const inContext = HttpURI.from(reference.startsWith('/') ? reference : `${base || '/'}${reference}`);
  admitPath(inContext, compliance, onViolation);
  // The canonical path has lost its empty segments, which a reverse proxy has to refuse or pass on.
  const hasEmptySegment = inContext.violations.includes(AMBIGUOUS_EMPTY_SEGMENT);
  const path = hasEmptySegment ? rawPathBelow(inContext.rawPath, '') : encodePath(inContext.path);
  const query = inContext.query ?? uri.query;
  const root = uri.scheme === undefined ? '' : `${uri.scheme}://${uri.authority}`;
  const forwarded = HttpURI.fromChecked(`${root}${encodePath(contextPath)}${path}${query ? `?${query}` : ''}`);
  if (inContext.violations.length > 0) noteAdmitted(forwarded);
  return forwarded;
}
