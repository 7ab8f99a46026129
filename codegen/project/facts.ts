import type { ListName } from '../../src/constants/spec-rules.js';
import type { Entry } from '../lists.js';
import type { Additions } from './additions.js';
import { withoutText } from './without-text.js';

type Facts = Record<ListName, readonly Entry[]>;

/** The lists of the `ProjectSpec` that the generated code registers. Names that refer to other entries are resolved. */
export function factsOf(additions: Additions): Facts {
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
    settings: settingsOf(additions, 'settings', 'errorCodes'),
    errorCodes: additions.novel('errorCodes').map(({ entry }) => withoutText(entry)),
    http3Frames: additions
      .novel('http3Frames')
      .map(({ entry, member }) => ({ ...withoutText(entry), stream: member.stream })),
    http3Settings: settingsOf(additions, 'http3Settings', 'http3ErrorCodes'),
    http3ErrorCodes: additions.novel('http3ErrorCodes').map(({ entry }) => withoutText(entry)),
    strategies: additions.novel('strategies').map(({ entry }) => withoutText(entry)),
  };
}

function settingsOf(
  additions: Additions,
  list: 'settings' | 'http3Settings',
  codeList: 'errorCodes' | 'http3ErrorCodes',
): Entry[] {
  // The project's error codes come last, and hide built-in ones of the same name.
  const errorCodes = new Map<unknown, number>(additions.combined[codeList].map(({ name, code }) => [name, code]));
  return additions.novel(list).map(({ entry, member }) => ({
    ...withoutText(entry),
    name: member.camelCaseName,
    error: errorCodes.get(entry.error),
  }));
}
