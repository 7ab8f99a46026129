import { HttpMethod } from '../../../generated/http-method.js';
import { InvalidArgumentError } from '../../base/errors.js';
import { checkRequest } from '../../http/field-section/writer.js';
import type { RequestMetaData } from '../../http/meta-data.js';

/** RFC 9113 section 8.4: a promised request is safe and cacheable, names its authority and has no content. */
export function isPushable({ method, authority, contentLength }: RequestMetaData): boolean {
  return (method === HttpMethod.GET || method === HttpMethod.HEAD) && authority !== undefined && !contentLength;
}

/** The request to promise: `request`, with the scheme and authority of `parent` where it has none. */
export function promisedRequest(request: RequestMetaData, parent: RequestMetaData): RequestMetaData {
  checkRequest(request);
  const promised = {
    ...request,
    scheme: request.scheme ?? parent.scheme,
    authority: request.authority ?? parent.authority,
  };
  if (!isPushable(promised)) throw new InvalidArgumentError('A pushed request is a GET or HEAD with an authority');
  if (!promised.target.startsWith('/')) throw new InvalidArgumentError('The target of a push must begin with "/"');
  return promised;
}
