import { HttpHeader } from '../../generated/http-header.js';
import { DEFAULT_URGENCY, MAX_URGENCY } from '../../generated/http2-table.js';
import type { HttpFields } from './http-fields.js';
import { parseDictionary } from './structured-fields/parser.js';

/** The parameters of RFC 9218 section 4. */
export interface Priority {
  /** From 0, the most urgent, to 7. */
  readonly urgency: number;
  /** Whether the peer can use a part of the content, so that streams should take turns. */
  readonly incremental: boolean;
}

/** Streams for which the peer has stated nothing take turns, so that a large one cannot delay the others. */
export const NO_PRIORITY: Priority = { urgency: DEFAULT_URGENCY, incremental: true };

/** `undefined` for a malformed value. A parameter that is unknown, mistyped or out of range is ignored. */
export function parsePriority(value: string): Priority | undefined {
  try {
    const members = parseDictionary(value);
    const member = members.get('u');
    const urgency = member?.isDecimal ? undefined : member?.value;
    const isValid = typeof urgency === 'number' && Number.isInteger(urgency) && urgency >= 0 && urgency <= MAX_URGENCY;
    return { urgency: isValid ? urgency : DEFAULT_URGENCY, incremental: members.get('i')?.value === true };
  } catch {
    return undefined;
  }
}

export function priorityOf(fields: HttpFields): Priority {
  const lines = fields.getAll(HttpHeader.PRIORITY);
  return (lines.length > 0 && parsePriority(lines.join(', '))) || NO_PRIORITY;
}
