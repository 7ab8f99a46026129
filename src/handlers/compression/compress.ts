import { HttpHeaderValue } from '../../../generated/http-header-value.js';
import { InvalidArgumentError, quote } from '../../base/errors.js';
import { checkOptions, is, type Rules } from '../../base/options.js';
import { contentCodings } from '../../http/content/content-coding.js';
import {
  componentsOf,
  type Handler,
  type HandlerObject,
  HandlerWrapper,
  toHandlerFunction,
} from '../../server/handler.js';
import { CompressingSink } from './compressing-sink.js';
import { decodeRequest } from './decode-request.js';
import { type CompressionPolicy, isCompressible } from './negotiation.js';

/** Which responses `compress` compresses, and with what. */
export interface CompressOptions {
  /** Registered content codings, best first. `['br', 'gzip']` by default. */
  codings?: readonly string[];
  /** A response that is known to have fewer bytes goes as it is. 1024 by default. */
  minSize?: number;
  /** Whether to compress a media type, given in lower case without parameters. By default, text and its like. */
  compressible?: (mediaType: string) => boolean;
  /** Whether a request's Content-Encoding is undone for `next`. On by default. */
  decodeRequests?: boolean;
}

const RULES: Rules<CompressOptions> = {
  codings: is.arrayOf(is.string),
  minSize: is.integer(0),
  compressible: is.function,
  decodeRequests: is.boolean,
};

/**
 * Compresses the responses of `next` for clients that accept it, and decodes compressed requests.
 *
 * @example
 * new Server({ handler: compress({}, staticFiles({ root: 'public' })) });
 */
export function compress<Extra = unknown>(options: CompressOptions, next: Handler<Extra>): HandlerObject<Extra> {
  checkOptions('compress', options, RULES);
  const handle = toHandlerFunction(next);
  const { codings = [HttpHeaderValue.BR, HttpHeaderValue.GZIP], decodeRequests = true } = options;
  const policy: CompressionPolicy = {
    codings: codings.map(checkEncodes),
    minSize: options.minSize ?? 1024,
    compressible: options.compressible ?? isCompressible,
  };
  const key = Symbol('decodedRequest');
  return new HandlerWrapper<Extra>('compress', componentsOf(next), (request, response) => {
    const decoded = decodeRequests ? decodeRequest(request, response, key) : request;
    return decoded && handle(decoded, response.wrap(new CompressingSink(policy, request, response)));
  });
}

function checkEncodes(name: string): string {
  if (contentCodings.get(name).createEncoder) return name;
  throw new InvalidArgumentError(`The content coding ${quote(name)} has no createEncoder, so it cannot compress`);
}
