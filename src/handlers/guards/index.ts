export { type AddressFilterOptions, addressFilter } from './address-filter.js';
export { type CrossOriginProtectionOptions, crossOriginProtection } from './cross-origin-protection.js';
export { type HttpsRedirectOptions, httpsRedirect } from './https-redirect.js';
export { type RateLimitOptions, rateLimit } from './rate-limit.js';
export { type SecurityHeadersOptions, securityHeaders } from './security-headers.js';
export { type SizeLimitOptions, sizeLimit } from './size-limit.js';
