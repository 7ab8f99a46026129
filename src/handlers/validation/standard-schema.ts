import { is } from '../../base/options.js';

/** The part of the Standard Schema interface, version 1, that is used here. Zod, Valibot and ArkType implement it. */
export interface StandardSchema<Output = unknown> {
  readonly '~standard': {
    readonly version: 1;
    readonly validate: (value: unknown) => SchemaResult<Output> | Promise<SchemaResult<Output>>;
    readonly types?: { readonly output: Output } | undefined;
  };
}

export type SchemaResult<Output> =
  { readonly value: Output; readonly issues?: undefined } | { readonly issues: readonly SchemaIssue[] };

export interface SchemaIssue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

export const SCHEMA_RULE = is.rule(
  "a Standard Schema, such as one of Zod's",
  (value) => typeof (value as Partial<StandardSchema> | null)?.['~standard']?.validate === 'function',
);
