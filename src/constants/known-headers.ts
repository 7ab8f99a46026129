import type { HeaderGroup } from '../../generated/header-group-table.js';
import { HEADER_TABLE, type HeaderInfo } from '../../generated/header-table.js';

/** Both usual spellings are keys, so that most look-ups need no lower-casing. */
function indexByName(): ReadonlyMap<string, HeaderInfo> {
  const byName = new Map<string, HeaderInfo>();
  for (const info of HEADER_TABLE) byName.set(info.header, info).set(info.lowerCaseName, info);
  return byName;
}

const BY_NAME = /* @__PURE__ */ indexByName();

/** The built-in header called `name`, in any case. `headerFacts` also knows what a project says. */
export function findHeader(name: string): HeaderInfo | undefined {
  return BY_NAME.get(name) ?? BY_NAME.get(name.toLowerCase());
}

/** For a known header this is the table's own string, which compares by identity. */
export function lowerCaseNameOf(name: string): string {
  return BY_NAME.get(name)?.lowerCaseName ?? name.toLowerCase();
}

export function isInGroup({ names, prefixes, except }: HeaderGroup, lowerCaseName: string): boolean {
  if (names.has(lowerCaseName)) return true;
  return prefixes.some((prefix) => lowerCaseName.startsWith(prefix)) && !except.includes(lowerCaseName);
}
