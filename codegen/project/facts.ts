import type { ListName } from '../../src/constants/spec-rules.js';
import type { Entry } from '../lists.js';
import type { Additions } from './additions.js';
import { withoutText } from './without-text.js';

type Facts = Record<ListName, readonly Entry[]>;

/** The lists of the `ProjectSpec` that the generated code registers. Names that refer to other entries are resolved. */
export function factsOf(additions: Additions): Facts {
  // The project's error codes come last, and hide built-in ones of the same name.
  const errorCodes = new Map<unknown, number>(additions.combined.errorCodes.map(({ name, code }) => [name, code]));
  const masks = new Map(additions.combined.flags.map(({ name, mask }) => [name, mask]));
  return {
    headers: additions.novel('headers').map(({ entry }) => withoutText(entry)),
    methods: additions.novel('methods').map(({ entry }) => withoutText(entry)),
    statuses: additions.novel('statuses').map(({ entry: { code, reason, redirect } }) => ({ code, reason, redirect })),
    violations: additions.novel('violations').map(({ entry }) => ({ ...entry, deprecated: undefined })),
    modes: additions.novel('modes').map(({ entry }) => ({ ...entry, deprecated: undefined })),
    frames: additions.novel('frames').map(({ entry, member }) => ({
      ...withoutText(entry),
      flags: member.flags.reduce((mask, flag) => mask | (masks.get(flag) ?? 0), 0),
      stream: member.stream,
    })),
    settings: additions.novel('settings').map(({ entry, member }) => ({
      ...withoutText(entry),
      name: member.camelCaseName,
      error: errorCodes.get(entry.error),
    })),
    errorCodes: additions.novel('errorCodes').map(({ entry }) => withoutText(entry)),
    strategies: additions.novel('strategies').map(({ entry }) => withoutText(entry)),
  };
}
