import { checkOptions, is } from '../../base/options.js';
import { parseParameters } from '../field-values.js';
import type { Codec } from '../plain-codecs.js';
import { decodeExtended, entriesOf, PARAMETERS_RULE, type ParametersInit, serializeExtended } from './parameters.js';

/** One link of a Link field (RFC 8288 section 3). */
export interface Link {
  /** As it was sent, so it may be relative. */
  readonly url: string;
  /** The relation types, such as `next`, in lower case. */
  readonly rel: readonly string[];
  /** The others, by their names in lower case. */
  readonly parameters: ReadonlyMap<string, string>;
}

export interface LinkInit {
  readonly url: string;
  readonly rel: string | readonly string[];
  readonly parameters?: ParametersInit;
}

const RULES = {
  url: is.required(is.string),
  rel: is.required(is.either(is.string, is.arrayOf(is.string))),
  parameters: PARAMETERS_RULE,
};

/** A comma ends a link only outside its brackets and quotes. */
const LINK_VALUE = /[ \t,]*<([^>]*)>[ \t]*(;(?:[^",]|"(?:[^"\\]|\\.)*")*)?(?:,[ \t,]*|$)/y;

export const LINK: Codec<Link[], readonly LinkInit[]> = {
  rule: is.arrayOf(is.object),
  parse(lines) {
    const text = lines.join(',');
    const links: Link[] = [];
    for (LINK_VALUE.lastIndex = 0; LINK_VALUE.lastIndex < text.length; ) {
      const [, url, rest = ''] = LINK_VALUE.exec(text) ?? [];
      if (url === undefined) return undefined;
      const parameters = decodeExtended(parseParameters(rest).parameters);
      const rel = parameters.get('rel')?.toLowerCase().match(/\S+/g) ?? [];
      parameters.delete('rel');
      links.push({ url, rel, parameters });
    }
    return links;
  },
  serialize: (links) => links.map(serializeLink).join(', ') || undefined,
};

function serializeLink(link: LinkInit): string {
  checkOptions('a link', link, RULES);
  const url = link.url.replace(/[^!#-;=?-~]/gu, encodeURIComponent);
  return `<${url}>${serializeExtended([['rel', [link.rel].flat().join(' ')], ...entriesOf(link.parameters ?? {})])}`;
}
