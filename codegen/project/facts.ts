import { DESCRIPTIVE_KEYS, type ProjectSpec } from '../../src/constants/project-spec.js';
import type { Entry } from '../lists.js';
import type { Additions } from './additions.js';

type Facts = Record<Exclude<keyof ProjectSpec, 'format'>, readonly Entry[]>;

/** The lists of the `ProjectSpec` that the generated code registers. Names that refer to other entries are resolved. */
export function factsOf(additions: Additions): Facts {
  // The project's error codes come last, and hide built-in ones of the same name.
  const errorCodeNamed = (error: unknown) => additions.combined.errorCodes.findLast(({ name }) => name === error)?.code;
  const maskOf = (flag: string) => additions.combined.flags.findLast(({ name }) => name === flag)?.mask ?? 0;
  return {
    headers: additions.novel('headers').map(({ entry }) => withoutText(entry)),
    methods: additions.novel('methods').map(({ entry }) => withoutText(entry)),
    statuses: additions.novel('statuses').map(({ entry: { code, reason, redirect } }) => ({ code, reason, redirect })),
    violations: additions.novel('violations').map(({ entry }) => entry),
    modes: additions.novel('modes').map(({ entry }) => entry),
    frames: additions.novel('frames').map(({ entry, member }) => ({
      ...withoutText(entry),
      flags: member.flags.reduce((mask, flag) => mask | maskOf(flag), 0),
      stream: member.stream,
    })),
    settings: additions.novel('settings').map(({ entry, member }) => ({
      ...withoutText(entry),
      name: member.camelCaseName,
      error: errorCodeNamed(entry.error),
    })),
    errorCodes: additions.novel('errorCodes').map(({ entry }) => withoutText(entry)),
    strategies: additions.novel('strategies').map(({ entry }) => withoutText(entry)),
  };
}

/** What only the JSDoc needs stays out of the running program, also in nested lists such as a strategy's options. */
function withoutText(entry: Entry): Entry {
  const strip = (item: unknown): unknown => (item instanceof Object ? withoutText(item as Entry) : item);
  const facts = Object.entries(entry).filter(([key]) => !DESCRIPTIVE_KEYS.includes(key));
  return Object.fromEntries(facts.map(([key, value]) => [key, Array.isArray(value) ? value.map(strip) : value]));
}
