import { fieldFacts } from '../../constants/facts.js';
import type { DecodedField } from '../../http/field-section/decoded-field.js';

/** The longest entry that is remembered. */
const MAX_SIZE = 256;

/** By name. Only those of the spec get in, in lower case, which bounds it. */
const lastEntries = new Map<string, DecodedField>();

/**
 * `decoded`, or an equal entry that another connection's table has. Browsers index much the same fields, and one
 * copy stays in the processor's cache where a copy for each connection does not. Credentials are never compared.
 */
export function sharedEntry(decoded: DecodedField): DecodedField {
  const { name, field, size, isWellFormed } = decoded;
  if (!isWellFormed || size > MAX_SIZE || !(name.info || name.isPseudoHeader) || fieldFacts(field)?.sensitive) {
    return decoded;
  }
  const last = lastEntries.get(name.text);
  if (last?.field.value === field.value) return last;
  lastEntries.set(name.text, decoded);
  return decoded;
}
