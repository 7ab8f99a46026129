import { describeValue } from '../../base/errors.js';
import { is, type Rule } from '../../base/options.js';
import { quoteString, quoteUnlessToken } from '../field-values.js';
import { isToken } from '../syntax.js';

export type ParametersInit = ReadonlyMap<string, string> | Readonly<Record<string, string>>;

export const PARAMETERS_RULE: Rule = is.rule(
  'a Map or an object of strings',
  (value) => is.object.test(value) && entriesOf(value as ParametersInit).every(([, each]) => typeof each === 'string'),
);

export const TOKEN_RULE: Rule = is.rule('a token', (value) => typeof value === 'string' && isToken(value));

export function entriesOf(parameters: ParametersInit): [string, string][] {
  return parameters instanceof Map ? [...parameters] : Object.entries(parameters);
}

export function checkedName(name: string): string {
  if (!TOKEN_RULE.test(name)) throw new RangeError(`the name ${describeValue(name)} is not a token`);
  return name;
}

/** `; name=value` for each (RFC 9110 section 5.6.6). */
export function serializeParameters(parameters: ParametersInit = {}): string {
  return entriesOf(parameters)
    .map(([name, value]) => `; ${checkedName(name)}=${quoteUnlessToken(value)}`)
    .join('');
}

/** Moves each `name*` of RFC 8187 to `name`, decoded. One that cannot be decoded leaves `name` as it is. */
export function decodeExtended(parameters: ReadonlyMap<string, string>): Map<string, string> {
  const decoded = new Map([...parameters].filter(([name]) => !name.endsWith('*')));
  for (const [name, value] of parameters) {
    const extended = name.endsWith('*') ? splitExtendedValue(value) : undefined;
    if (!extended || !/^(?:utf-8|iso-8859-1)$/i.test(extended.charset)) continue;
    const encoding = extended.charset.length === 'utf-8'.length ? 'utf8' : 'latin1';
    const text = Buffer.from(extended.bytes, 'latin1').toString(encoding);
    if (!text.includes('\ufffd')) decoded.set(name.slice(0, -1), text);
  }
  return decoded;
}

/** The parts of `charset'language'value` (RFC 8187 section 3.2). `bytes` has one character for each byte. */
export function splitExtendedValue(text: string): { charset: string; bytes: string } | undefined {
  const [, charset, encoded = ''] = /^([\w-]+)'[\w-]*'(.*)$/s.exec(text) ?? [];
  return charset === undefined ? undefined : { charset, bytes: unescapeBytes(encoded, /%([\da-f]{2})/gi) };
}

export function unescapeBytes(text: string, escapes: RegExp): string {
  return text.replace(escapes, (_escape, digits: string) => String.fromCharCode(Number.parseInt(digits, 16)));
}

/** As `serializeParameters`. Text beyond ASCII goes in `name*`, after a stand-in for old readers (RFC 6266 appendix D). */
export function serializeExtended(parameters: readonly (readonly [string, string])[]): string {
  const texts = parameters.map(([name, value]) => {
    const ascii = value.replace(/[^ -~]/gu, '_');
    const plain = `; ${checkedName(name)}=${quoteString(ascii)}`;
    if (ascii === value) return plain;
    const encoded = encodeURIComponent(value).replace(/['()*]/g, (mark) => `%${Buffer.from(mark).toString('hex')}`);
    return `${plain}; ${name}*=UTF-8''${encoded}`;
  });
  return texts.join('');
}
