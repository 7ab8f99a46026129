import { FORBIDDEN_METHODS, NORMALIZED_METHODS } from '../../generated/fetch-table.js';
import { isToken } from '../http/syntax.js';

/** `method` as a Request spells it, or `undefined` if no Request can have it. */
export function toFetchMethod(method: string): string | undefined {
  if (NORMALIZED_METHODS.has(method)) return method;
  const upperCase = method.toUpperCase();
  if (!isToken(method) || FORBIDDEN_METHODS.has(upperCase)) return undefined;
  return NORMALIZED_METHODS.has(upperCase) ? upperCase : method;
}
