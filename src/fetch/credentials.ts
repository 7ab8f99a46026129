import type { RequestOptions } from '../client/index.js';

/** What `credentials: 'omit'` means for a request of the client. */
export const WITHOUT_CREDENTIALS: RequestOptions = { cookieJar: false, auth: false, omitsCredentials: true };
