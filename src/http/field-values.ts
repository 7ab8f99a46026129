import { isToken, trimWhitespace } from './syntax.js';

const BARE_TYPE = /^[\w/+.-]*$/;

/** Splits at each `separator` outside a quoted string, trims, and drops empty members (RFC 9110 section 5.6.1). */
export function splitOutsideQuotes(text: string, separator: ',' | ';'): string[] {
  const members: string[] = [];
  let start = 0;
  let isQuoted = false;
  for (let index = 0; index < text.length; index++) {
    const character = text[index];
    if (character === '"') isQuoted = !isQuoted;
    else if (isQuoted && character === '\\') index++;
    else if (!isQuoted && character === separator) {
      members.push(text.slice(start, index));
      start = index + 1;
    }
  }
  members.push(text.slice(start));
  return members.map(trimWhitespace).filter((member) => member !== '');
}

/** Replaces each quoted string in `text` by what it stands for (RFC 9110 section 5.6.4). */
export function unquote(text: string): string {
  if (!text.includes('"')) return text;
  let result = '';
  let isQuoted = false;
  for (let index = 0; index < text.length; index++) {
    const character = text[index];
    if (character === '"') isQuoted = !isQuoted;
    else result += isQuoted && character === '\\' ? (text[++index] ?? '') : character;
  }
  return result;
}

export function quoteString(text: string): string {
  return `"${text.replace(/["\\]/g, '\\$&')}"`;
}

export function quoteUnlessToken(text: string): string {
  return isToken(text) ? text : quoteString(text);
}

/** A value, then its parameters. The value stays first even if it is empty, so that no parameter is taken for it. */
function splitMember(member: string): string[] {
  const parts = splitOutsideQuotes(member, ';');
  return parts.length === 0 || trimWhitespace(member).startsWith(';') ? ['', ...parts] : parts;
}

/** The members of a list, without the optional white space around their parameters. */
export function parseList(text: string, keepQuotes: boolean): string[] {
  return splitOutsideQuotes(text, ',').map((member) => {
    const tidy = member.includes(';') ? splitMember(member).join(';') : member;
    return keepQuotes ? tidy : unquote(tidy);
  });
}

/** A value and its `;name=value` parameters. Names are in lower case, and the first of a name counts. */
export interface ParameterizedValue {
  readonly value: string;
  readonly parameters: ReadonlyMap<string, string>;
}

/**
 * Separates a value from its parameters (RFC 9110 section 5.6.6).
 *
 * @example
 * parseParameters('text/html; charset="utf-8"').parameters.get('charset'); // 'utf-8'
 */
export function parseParameters(text: string): ParameterizedValue {
  const [value = '', ...parts] = splitMember(text);
  const parameters = new Map<string, string>();
  for (const part of parts) {
    const [name, parameter] = splitParameter(part);
    if (!parameters.has(name)) parameters.set(name, parameter);
  }
  return { value: unquote(value), parameters };
}

/** What comes before the parameters, in lower case. */
export function mediaTypeOf(text: string): string {
  return (BARE_TYPE.test(text) ? text : parseParameters(text).value).toLowerCase();
}

/** One `name=value`, as its lower-case name and its unquoted value. */
export function splitParameter(text: string): [name: string, value: string] {
  const equals = text.indexOf('=');
  if (equals < 0) return [text.toLowerCase(), ''];
  return [trimWhitespace(text.slice(0, equals)).toLowerCase(), unquote(trimWhitespace(text.slice(equals + 1)))];
}

/**
 * A list member without its `q` parameter, and that weight. A malformed weight is 0 (RFC 9110 section 12.4.2).
 * Quotes are kept, so that the member can still be split into parameters.
 */
export function parseQuality(member: string): { value: string; quality: number } {
  const parts = splitMember(member);
  const index = parts.findIndex((part, position) => position > 0 && splitParameter(part)[0] === 'q');
  const weight = index < 0 ? '1' : splitParameter(parts.splice(index, 1)[0] as string)[1];
  // Java's HttpURLConnection sends "q=.2".
  const quality = /^(?:[01](?:\.\d*)?|\.\d+)$/.test(weight) && Number(weight) <= 1 ? Number(weight) : 0;
  return { value: parts.join(';'), quality };
}

/** Quotes `value` unless it is one member already. An open quote would swallow the member that follows it. */
export function asListMember(value: string): string {
  return splitOutsideQuotes(`${value},next`, ',').length === 2 ? value : quoteString(value);
}
