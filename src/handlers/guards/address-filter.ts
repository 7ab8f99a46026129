import { HttpStatus } from '../../../generated/http-status.js';
import { InvalidArgumentError } from '../../base/errors.js';
import { checkOptions, is, type Rules } from '../../base/options.js';
import { HttpError } from '../../http/errors.js';
import { type Handler, type HandlerObject, middleware, type ServerRequest } from '../../server/index.js';
import { AddressList, isOnUnixSocket } from '../address-list.js';
import { markPersonal, notesOn } from '../personal-responses.js';

/** Addresses, ranges such as `10.0.0.0/8`, and the words `loopback`, `private` and `unix`. */
export interface AddressFilterOptions {
  /** If given, only these are let in. */
  allow?: readonly string[];
  /** These are refused, even if `allow` has them. */
  deny?: readonly string[];
}

const RULES: Rules<AddressFilterOptions> = { allow: is.arrayOf(is.string), deny: is.arrayOf(is.string) };

/**
 * Answers 403 to clients that are denied or not allowed, and to those whose address is unknown.
 *
 * @example
 * addressFilter({ allow: ['10.0.0.0/8'], deny: ['10.9.0.0/16'] }, admin);
 */
export function addressFilter<Extra = unknown>(
  options: AddressFilterOptions,
  next: Handler<Extra>,
): HandlerObject<Extra> {
  checkOptions('addressFilter', options, RULES);
  if (!options.allow && !options.deny) throw new InvalidArgumentError('addressFilter needs allow or deny');
  const allowed = options.allow && new AddressList('allow', options.allow);
  const denied = new AddressList('deny', options.deny ?? []);
  const refusal = new HttpError(HttpStatus.FORBIDDEN, 'Your address is not allowed');
  const admits = (request: ServerRequest): boolean => {
    // A cache around this handler would answer any address. One inside it gives all who are let in the same.
    if (notesOn(request)?.isWatched) markPersonal(request);
    const address = request.connection.remoteAddress;
    if (address !== undefined) return !denied.has(address) && (allowed?.has(address) ?? true);
    return isOnUnixSocket(request) && !denied.hasUnixSockets && (allowed?.hasUnixSockets ?? true);
  };
  return middleware(
    (request, response, inner) => (admits(request) ? inner(request, response) : response.sendError(refusal)),
    { name: 'addressFilter' },
  )(next);
}
