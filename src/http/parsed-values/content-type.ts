import { checkOptions, is } from '../../base/options.js';
import { parseParameters } from '../field-values.js';
import type { Codec } from '../plain-codecs.js';
import { isToken } from '../syntax.js';
import { PARAMETERS_RULE, type ParametersInit, serializeParameters } from './parameters.js';

/** A Content-Type (RFC 9110 section 8.3). */
export interface ContentType {
  /** Such as `text/html`, in lower case. */
  readonly mediaType: string;
  /** By their names in lower case. */
  readonly parameters: ReadonlyMap<string, string>;
}

export interface ContentTypeInit {
  readonly mediaType: string;
  readonly parameters?: ParametersInit;
}

function isMediaType(text: unknown): boolean {
  if (typeof text !== 'string') return false;
  const slash = text.indexOf('/');
  return slash >= 0 && isToken(text.slice(0, slash)) && isToken(text.slice(slash + 1));
}

/** Also for a malformed media type, whose charset still says how to read the content. */
export function splitContentType(text: string): ContentType {
  const { value, parameters } = parseParameters(text);
  return { mediaType: value.toLowerCase(), parameters };
}

const RULES = {
  mediaType: is.required(is.rule('a media type, such as "text/html"', isMediaType)),
  parameters: PARAMETERS_RULE,
};

export const CONTENT_TYPE: Codec<ContentType, ContentTypeInit> = {
  rule: is.object,
  parse([first]) {
    const type = splitContentType(first);
    return isMediaType(type.mediaType) ? type : undefined;
  },
  serialize(value) {
    checkOptions('it', value, RULES);
    return value.mediaType + serializeParameters(value.parameters);
  },
};
