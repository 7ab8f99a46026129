import { inspect } from 'node:util';
import { HttpHeader } from '../../../generated/http-header.js';
import { fieldFacts } from '../../constants/facts.js';
import { HttpField } from '../../http/http-field.js';
import { HttpFields } from '../../http/http-fields.js';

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

/** Makes `inspect(fields)` hide the values of `names`, as it does for the fields that the spec marks. */
export function hideFromInspection(fields: HttpFields, names: ReadonlySet<string>): void {
  const masked = (field: HttpField): HttpField =>
    names.has(field.lowerCaseName) ? new HttpField(field.name, '<hidden>') : field;
  const value = (): string => inspect(HttpFields.from(fields.list.map(masked)));
  Object.defineProperty(fields, inspect.custom, { value, configurable: true });
}
