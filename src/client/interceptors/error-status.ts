import { HttpStatus } from '../../../generated/http-status.js';
import type { ClientSettings } from '../client-options.js';
import type { ClientResponse } from '../response/client-response.js';
import { ResponseStatusError } from '../response/status-error.js';
import type { TrustedInterceptor } from './interceptor.js';

/** Applies the option `throwOnError`. */
export function errorStatuses(settings: ClientSettings): TrustedInterceptor {
  return (request, next) => {
    const throws = request.options.throwOnError ?? settings.for(request.origin).throwOnError;
    return throws ? next(request).then(refuseErrorStatus) : next(request);
  };
}

function refuseErrorStatus(response: ClientResponse): ClientResponse {
  if (response.status < HttpStatus.BAD_REQUEST) return response;
  response.discard();
  throw new ResponseStatusError(response);
}
