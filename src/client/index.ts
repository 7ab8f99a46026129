export * from '../cache/index.js';
export * from '../websocket/index.js';
export type { ConnectionPoolFactory, HttpClientOptions, OriginOptions, OriginOverrides } from './client-options.js';
export type { Destination } from './destination/destination.js';
export type { ClientChannels } from './diagnostics.js';
export type { ReceivedEvent } from './events/event-parser.js';
export type { EventsOptions } from './events/event-reader.js';
export type { PushPromise } from './exchange/push.js';
export { HttpClient } from './http-client.js';
export {
  type Authentication,
  type AuthenticationSchemeHandle,
  registerAuthenticationScheme,
  unregisterAuthenticationScheme,
} from './interceptors/auth/registry.js';
export type {
  AuthenticationRequest,
  AuthenticationScheme,
  Authenticator,
  Challenge,
  Refusal,
} from './interceptors/auth/scheme.js';
export type { CookieJar } from './interceptors/cookies/jar.js';
export type { Interceptor, SendRequest } from './interceptors/interceptor.js';
export type { RetryOptions } from './interceptors/retry/options.js';
export type { RequestBody } from './request/body-kinds.js';
export type { ClientRequest } from './request/client-request.js';
export type { Origin } from './request/origin.js';
export type { RequestContent } from './request/request-content.js';
export type {
  ClientExchange,
  ClientRequestChanges,
  InterimResponse,
  Progress,
  RequestOptions,
} from './request/request-options.js';
export type { ClientResponse } from './response/client-response.js';
export type { ClientResponseChanges } from './response/response-changes.js';
export { ResponseStatusError } from './response/status-error.js';
export type { Timings } from './response/timings.js';
export type { ClientConnection, ClientProtocol, ClientTlsInfo } from './transport/client-connection.js';
export type { Resolver } from './transport/shared-lookup.js';
export type { ProxyConfig } from './transport/tcp/proxy/options.js';
export type { ClientTlsOptions } from './transport/tcp/tls-client.js';
export type { EndpointError, RoundTripOptions } from './upstreams/balance.js';
export type { Discover, Discovered } from './upstreams/discovery.js';
export type { HealthCheckOptions } from './upstreams/health-check.js';
export type { EndpointInit, EndpointOptions } from './upstreams/member.js';
export type { UpstreamsOptions } from './upstreams/options.js';
export type { RetryBudgetOptions } from './upstreams/retry-budget.js';
export { type Upstreams, type UpstreamsChannels, upstreams } from './upstreams/upstreams.js';
export { WebSocketHandshakeError, type WebSocketRequestOptions } from './web-socket.js';
