// The built-in headers whose values have a grammar of their own.

import { describeValue, InvalidArgumentError } from '../../base/errors.js';
import { lowerCaseNameOf } from '../../constants/known-headers.js';
import type { Codec } from '../plain-codecs.js';
import { CACHE_CONTROL } from './cache-control.js';
import { CONTENT_DISPOSITION } from './content-disposition.js';
import { CONTENT_TYPE } from './content-type.js';
import { LINK } from './link.js';
import { RANGE } from './range.js';
import { RETRY_AFTER } from './retry-after.js';

const CODECS = {
  'Cache-Control': CACHE_CONTROL,
  'Content-Disposition': CONTENT_DISPOSITION,
  'Content-Type': CONTENT_TYPE,
  Link: LINK,
  Range: RANGE,
  'Retry-After': RETRY_AFTER,
};

type Codecs = { [Name in keyof typeof CODECS as Lowercase<Name>]: (typeof CODECS)[Name] };
type CodecOf<Name extends ParsedHeader> = Codecs[Lowercase<`${Name}`> & keyof Codecs];

/** A header that `getParsed` can read. */
export type ParsedHeader = keyof typeof CODECS | keyof Codecs;

/** What `getParsed` returns for the header `Name`. */
export type ParsedValue<Name extends ParsedHeader> = NonNullable<ReturnType<CodecOf<Name>['parse']>>;

/** What `putParsed` takes for the header `Name`. */
export type ParsedValueInit<Name extends ParsedHeader> = Parameters<CodecOf<Name>['serialize']>[0];

const BY_LOWER_CASE_NAME = new Map<string, Codec<unknown>>(
  Object.entries(CODECS).map(([name, codec]) => [name.toLowerCase(), codec]),
);

export function parsedCodecOf(name: string): Codec<unknown> {
  const codec = BY_LOWER_CASE_NAME.get(lowerCaseNameOf(name));
  if (codec) return codec;
  const known = Object.keys(CODECS).join(', ');
  throw new InvalidArgumentError(`Only ${known} have a parsed form, not ${describeValue(name)}. Use getTyped.`);
}
