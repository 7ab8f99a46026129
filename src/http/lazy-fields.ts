import type { HeaderInfo } from '../../generated/header-table.js';
import type { HttpField } from './http-field.js';

/** Whether a field is wanted. `facts` include a project's. */
export type FieldTest = (lowerCaseName: string, facts: HeaderInfo | undefined) => boolean;

/** Fields that are still in the form in which they arrived. They never change, and have the strict syntax. */
export interface LazyFields {
  readonly size: number;
  /** The same objects each time, so that copies of a head can tell which fields they have in common. */
  readonly list: readonly HttpField[];
  infoAt(index: number): HeaderInfo | undefined;
  nameAt(index: number): string;
  lowerCaseNameAt(index: number): string;
  valueAt(index: number): string;
  /** The first field of that name at `from` or later, or -1. */
  indexOf(lowerCaseName: string, from: number): number;
  filter(test: FieldTest): LazyFields;
}
