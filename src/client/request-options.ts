export { REQUEST_RULES, type RequestOptions } from './request/request-options.js';
