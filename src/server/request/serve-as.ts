import { HttpStatus } from '../../../generated/http-status.js';
import { quote } from '../../base/errors.js';
import { checkValue, is } from '../../base/options.js';
import { encodePath } from '../../http/canonical-path.js';
import { HttpError } from '../../http/errors.js';
import { HttpURI } from '../../http/http-uri.js';
import { encodeReference } from '../../http/uri-reference.js';
import { checkAmbiguities } from '../exchange/admission.js';
import type { ServerRequest } from './request.js';

const MAX_FORWARDS = 20;

/** The URI of `target` in the context of `request`, held to the same rules as one that a client sends. */
export function forwardedUri(request: ServerRequest, target: string): HttpURI {
  checkValue('The target of serveAs', target, is.string);
  const { exchange, uri, contextPath } = request;
  if (++exchange.notes.forwards > MAX_FORWARDS) {
    const message = `serveAs was called more than ${MAX_FORWARDS} times for one request, last with ${quote(target)}`;
    throw new HttpError(HttpStatus.INTERNAL_SERVER_ERROR, message, { code: 'ERR_FORWARD_LOOP' });
  }
  const reference = encodeReference(target).replaceAll('#', '%23');
  const current = encodePath(request.pathInContext);
  const base = /^(?:\?|$)/.test(reference) ? current : current.slice(0, current.lastIndexOf('/') + 1);
  // Parsed on its own, so that no dot segment can climb out of the context.
  const inContext = HttpURI.from(reference.startsWith('/') ? reference : `${base || '/'}${reference}`);
  checkAmbiguities(inContext, exchange.config);
  const query = inContext.query ?? uri.query;
  const root = uri.scheme === undefined ? '' : `${uri.scheme}://${uri.authority}`;
  return HttpURI.fromChecked(`${root}${encodePath(contextPath + inContext.path)}${query ? `?${query}` : ''}`);
}
