import { HttpHeaderValue } from '../../../generated/http-header-value.js';
import { InvalidArgumentError, PierheadError, quote } from '../../base/errors.js';
import { checkOptions, is, type Rules } from '../../base/options.js';
import { type ContentCoding, listContentCodings } from '../../http/content/content-coding.js';
import { ZSTD_CODING } from '../../http/content/zstd.js';
import { type Handler, type HandlerObject, middleware } from '../../server/index.js';
import { CompressingSink } from './compressing-sink.js';
import { CompressionCache } from './compression-cache.js';
import { withOriginalTags } from './entity-tags.js';
import { type CompressionPolicy, isCompressible } from './negotiation.js';
import { RequestDecoder } from './request-decoder.js';

/** Which responses `compress` compresses, and with what. */
export interface CompressOptions {
  /** Registered content codings, best first. By default `['br', 'zstd', 'gzip']`, without zstd where Node lacks it. */
  codings?: readonly string[];
  /** A response that is known to have fewer bytes goes as it is. 1024 by default. */
  minSize?: number;
  /** Whether to compress a media type, given in lower case without parameters. By default, text and its like. */
  compressible?: (mediaType: string) => boolean;
  /** Whether a request's Content-Encoding is undone for `next`. On by default. */
  decodeRequests?: boolean;
  /** Bytes for responses with an ETag, so that each is compressed once. 32 MiB by default; 0 keeps none. */
  maxCacheSize?: number;
}

const RULES: Rules<CompressOptions> = {
  codings: is.arrayOf(is.string),
  minSize: is.integer(0),
  compressible: is.function,
  decodeRequests: is.boolean,
  maxCacheSize: is.integer(0),
};

/**
 * Compresses the responses of `next` for clients that accept it, and decodes compressed requests.
 *
 * @example
 * new Server({ handler: compress({}, staticFiles({ root: 'public' })) });
 */
export function compress<Extra = unknown>(options: CompressOptions, next: Handler<Extra>): HandlerObject<Extra> {
  checkOptions('compress', options, RULES);
  const { codings = defaultCodings(), decodeRequests = true } = options;
  const policy: CompressionPolicy = {
    codings: codings.map(findEncoder),
    codingNames: [...codings],
    minSize: options.minSize ?? 1024,
    compressible: options.compressible ?? isCompressible,
    cache: new CompressionCache(options.maxCacheSize ?? 32 * 1024 * 1024),
  };
  const decoder = decodeRequests ? new RequestDecoder() : undefined;
  return middleware(
    (request, response, inner) => {
      const decoded = decoder ? decoder.decode(request, response) : request;
      return (
        decoded &&
        inner(
          withOriginalTags(decoded, policy.codingNames),
          response.wrap(new CompressingSink(policy, request, response)),
        )
      );
    },
    { name: 'compress' },
  )<Extra>(next);
}

function defaultCodings(): string[] {
  const { BR, ZSTD, GZIP } = HttpHeaderValue;
  return ZSTD_CODING && listContentCodings().includes(ZSTD_CODING) ? [BR, ZSTD, GZIP] : [BR, GZIP];
}

function findEncoder(name: string): ContentCoding {
  const codings = listContentCodings();
  const coding = codings.find((each) => each.name === name);
  if (coding === undefined) {
    const known = codings.map((each) => each.name).join(', ');
    throw new PierheadError('ERR_UNKNOWN_PLUGIN', `No content coding is named ${quote(name)}. Known: ${known}.`);
  }
  if (coding.createEncoder) return coding;
  throw new InvalidArgumentError(`The content coding ${quote(name)} has no createEncoder, so it cannot compress`);
}
