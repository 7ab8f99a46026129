export type { ClientResponse } from './response/client-response.js';
