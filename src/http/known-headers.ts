import { HEADER_TABLE, type HeaderInfo } from '../../generated/header-table.js';

/** Both usual spellings are keys, so that most look-ups need no lower-casing. */
const BY_NAME = new Map<string, HeaderInfo>(
  HEADER_TABLE.flatMap((info) => [
    [info.header, info],
    [info.lowerCaseName, info],
  ]),
);

/** What the spec knows about the header called `name`, in any case. */
export function findHeader(name: string): HeaderInfo | undefined {
  return BY_NAME.get(name) ?? BY_NAME.get(name.toLowerCase());
}

/** For a known header this is the table's own string, which compares by identity. */
export function lowerCaseNameOf(name: string): string {
  return BY_NAME.get(name)?.lowerCaseName ?? name.toLowerCase();
}
