import type { ClientRequest } from '../request/client-request.js';
import type { ClientResponse } from '../response/client-response.js';

/**
 * The one contract between a client and its layers: a request in, and its response out as soon as the head has
 * arrived. A layer that sends again first calls `discard()` on the response that it does not pass on.
 */
export type Dispatch = (request: ClientRequest) => Promise<ClientResponse>;
