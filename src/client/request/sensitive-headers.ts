import { HttpHeader } from '../../../generated/http-header.js';
import { fieldFacts } from '../../constants/facts.js';
import type { HttpField } from '../../http/http-field.js';

/** The names in the option `sensitiveHeaders`, in lower case, or `undefined` if there are none. */
export type SensitiveNames = ReadonlySet<string> | undefined;

/** Whether `field` must not go on to another origin: it holds a secret, or names the host. */
export function isBoundToOrigin(field: HttpField, names: SensitiveNames): boolean {
  return (
    field.header === HttpHeader.HOST ||
    fieldFacts(field)?.sensitive === true ||
    names?.has(field.lowerCaseName) === true
  );
}
