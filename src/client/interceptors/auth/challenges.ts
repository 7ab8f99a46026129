import { splitOutsideQuotes, splitParameter } from '../../../http/field-values.js';
import type { Challenge } from './scheme.js';

/** A token that no `=` follows starts a challenge; any other list member is a parameter of the one before. */
const CHALLENGE_START = /^([^\s="]+)(?:[ \t]+(?![ \t=])(.*))?$/s;
const TOKEN68 = /^[\w\-.~+/]+=*$/;

/** The challenges in the values of WWW-Authenticate or Proxy-Authenticate (RFC 9110 section 11.6.1). */
export function parseChallenges(values: readonly string[]): Challenge[] {
  const challenges: Challenge[] = [];
  let parameters = new Map<string, string>();
  for (const member of values.flatMap((value) => splitOutsideQuotes(value, ','))) {
    const [, scheme, rest = ''] = CHALLENGE_START.exec(member) ?? [member, undefined, member];
    const token = scheme !== undefined && TOKEN68.test(rest) ? rest : undefined;
    if (scheme !== undefined) {
      parameters = new Map();
      challenges.push({ scheme: scheme.toLowerCase(), parameters, token });
    }
    if (rest === '' || token !== undefined) continue;
    const [name, value] = splitParameter(rest);
    if (!parameters.has(name)) parameters.set(name, value);
  }
  return challenges;
}
