import { HttpHeader } from '../../../generated/http-header.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { InvalidArgumentError, quote } from '../../base/errors.js';
import { checkOptions, is, type Rules } from '../../base/options.js';
import { whenDeclined } from '../../base/results.js';
import { HttpField } from '../../http/http-field.js';
import { TOKEN_RULE } from '../../http/meta-data.js';
import {
  type Handler,
  type HandlerFunction,
  type HandlerObject,
  middleware,
  NO_HANDLER,
  type ServerRequest,
  type ServerResponse,
} from '../../server/index.js';
import { METHOD_RULE } from '../routing/route.js';
import { matchOrigins } from './allowed-origins.js';

/** What `cors()` lets pages of other origins do. */
export interface CorsOptions {
  /** `'*'` for all, a list such as `['https://example.test', 'https://*.example.test']`, or a test that returns `true`. */
  origins: '*' | readonly string[] | ((origin: string) => boolean);
  /** What a preflight may ask for. Default GET, HEAD, POST, PUT, PATCH and DELETE. */
  methods?: readonly string[];
  /** The request headers that a preflight may ask for, or `'*'` for any. Default Content-Type and Authorization. */
  headers?: '*' | readonly string[];
  /** The response headers that a script may read, beyond the few that it always can. */
  exposedHeaders?: readonly string[];
  /** Whether scripts may read responses to requests with cookies. Default false. */
  credentials?: boolean;
  /** How long a browser may remember a preflight. Default 10 minutes. */
  maxAge?: number;
}

const RULES: Rules<CorsOptions> = {
  origins: is.required(is.either(is.oneOf('*'), is.arrayOf(is.string), is.function)),
  methods: is.arrayOf(METHOD_RULE),
  headers: is.either(is.oneOf('*'), is.arrayOf(TOKEN_RULE)),
  exposedHeaders: is.arrayOf(TOKEN_RULE),
  credentials: is.boolean,
  maxAge: is.integer(0),
};

const { GET, HEAD, POST, PUT, PATCH, DELETE } = HttpMethod;
const CORS_FIELD = /^access-control-/i;
/** The key in `request.attributes` of the response to which a policy has been applied. */
const DECIDED_FOR = Symbol('cors');
const VARY_ORIGIN = HttpField.preEncoded(HttpHeader.VARY, HttpHeader.ORIGIN);

/**
 * Lets scripts of other origins call `next`, by the CORS protocol of the Fetch standard. It replaces the CORS
 * headers that `next` sets. It answers preflights itself, and they carry no credentials, so put it around `security()`.
 *
 * @example
 * cors({ origins: ['https://app.example.test'], credentials: true }, api);
 */
export function cors<Extra = unknown>(options: CorsOptions, next: Handler<Extra>): HandlerObject<Extra> {
  checkOptions('cors', options, RULES);
  const { origins, credentials, exposedHeaders = [] } = options;
  if (origins === '*' && credentials) {
    throw new InvalidArgumentError(
      'With credentials, cors needs a list of origins: "*" would let any site act as a user',
    );
  }
  const isAllowed = typeof origins === 'object' ? matchOrigins('the origins of cors', origins) : origins;
  const constantFields: HttpField[] = [];
  if (credentials) constantFields.push(HttpField.preEncoded(HttpHeader.ACCESS_CONTROL_ALLOW_CREDENTIALS, 'true'));
  if (exposedHeaders.length > 0) {
    constantFields.push(HttpField.preEncoded(HttpHeader.ACCESS_CONTROL_EXPOSE_HEADERS, exposedHeaders.join(', ')));
  }
  const grant = (origin: string): HttpField[] => [
    new HttpField(HttpHeader.ACCESS_CONTROL_ALLOW_ORIGIN, origin),
    ...constantFields,
  ];
  const fieldsFor = (origin: string | undefined): HttpField[] => {
    // With or without Origin, so that a cache needs only the one response.
    if (isAllowed === '*') return grant('*');
    // Strictly `true`: the promise of an async test would allow everyone.
    return origin !== undefined && isAllowed(origin) === true ? grant(origin) : [];
  };

  const applyPolicy = (request: ServerRequest, response: ServerResponse, next: HandlerFunction): unknown => {
    const origin = request.headers.get(HttpHeader.ORIGIN);
    const fields = fieldsFor(origin);
    if (origins !== '*') response.headers.ensureField(VARY_ORIGIN);
    if (origin !== undefined && isPreflight(request)) return answerPreflight(options, fields, request, response);
    let isInForce = true;
    response.addCommitListener((sent) => {
      // The innermost policy has its turn first, and decides.
      if (!isInForce || request.attributes.get(DECIDED_FOR) === sent) return;
      request.attributes.set(DECIDED_FOR, sent);
      const { headers } = sent;
      headers.remove(headers.names.filter((name) => CORS_FIELD.test(name)));
      for (const field of fields) headers.add(field);
      if (origins !== '*') headers.ensureField(VARY_ORIGIN);
    });
    return whenDeclined(next(request, response), () => {
      // The handlers after this one have not been opened to other origins. A 404 gives nothing away.
      isInForce = false;
      if (fields.length > 0) addToNotFound(response, fields);
      return false;
    });
  };
  return middleware(applyPolicy, { name: 'cors' })(next);
}

/** Adds `fields` to the 404 that follows if every handler declines, and to no other response. */
function addToNotFound(response: ServerResponse, fields: readonly HttpField[]): void {
  response.addCommitListener((page) => {
    if (page.sent().error !== NO_HANDLER) return;
    for (const field of fields) if (!page.headers.contains(field.name)) page.headers.add(field);
  });
}

function isPreflight({ method, headers }: ServerRequest): boolean {
  return method === HttpMethod.OPTIONS && headers.contains(HttpHeader.ACCESS_CONTROL_REQUEST_METHOD);
}

function answerPreflight(
  options: CorsOptions,
  granted: readonly HttpField[],
  request: ServerRequest,
  response: ServerResponse,
): void {
  const { methods = [GET, HEAD, POST, PUT, PATCH, DELETE], maxAge = 600_000 } = options;
  const { headers = [HttpHeader.CONTENT_TYPE, HttpHeader.AUTHORIZATION] } = options;
  const method = request.headers.get(HttpHeader.ACCESS_CONTROL_REQUEST_METHOD) ?? '';
  const asked = request.headers.getCSV(HttpHeader.ACCESS_CONTROL_REQUEST_HEADERS);
  const unlisted = asked.find((name) => headers !== '*' && !headers.some((each) => equalsInAnyCase(each, name)));
  const refuse = (text: string, option: string): void =>
    response.sendError(HttpStatus.FORBIDDEN, `${quote(text)} is not among the ${option} that cors allows`);

  if (granted.length === 0) refuse(request.headers.get(HttpHeader.ORIGIN) ?? '', 'origins');
  else if (!methods.includes(method)) refuse(method, 'methods');
  else if (unlisted !== undefined) refuse(unlisted, 'headers');
  else {
    for (const field of granted) response.headers.put(field);
    response.headers
      .put(HttpHeader.ACCESS_CONTROL_ALLOW_METHODS, methods.join(', '))
      .put(HttpHeader.ACCESS_CONTROL_ALLOW_HEADERS, asked.join(', ') || undefined)
      .put(HttpHeader.ACCESS_CONTROL_MAX_AGE, Math.ceil(maxAge / 1000))
      .addCSV(HttpHeader.VARY, HttpHeader.ACCESS_CONTROL_REQUEST_METHOD, HttpHeader.ACCESS_CONTROL_REQUEST_HEADERS);
    response.status = HttpStatus.NO_CONTENT;
    response.end();
  }
}

function equalsInAnyCase(a: string, b: string): boolean {
  return a.toLowerCase() === b.toLowerCase();
}
