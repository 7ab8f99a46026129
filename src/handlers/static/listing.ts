import { HttpHeader } from '../../../generated/http-header.js';
import { HttpHeaderValue } from '../../../generated/http-header-value.js';
import { escapeHtml } from '../../base/html.js';
import type { ServerResponse } from '../../server/index.js';
import type { Entry } from './root.js';
import { NO_SNIFF } from './send-file.js';

/** A name in a folder. One without an entry is not UTF-8 on the disk, so no URL leads to it. */
export interface Row {
  readonly name: string;
  readonly entry: Entry | undefined;
}

const STYLE = 'body{font-family:system-ui}td,th{padding:0 2em 0 0;text-align:left;white-space:pre}';

const isFolder = ({ entry }: Row): boolean => entry?.stats.isDirectory() ?? false;

function rowOf(row: Row): string {
  const { name, entry } = row;
  if (!entry) return `<tr><td>${escapeHtml(name)}<td colspan="2">Not served: the name is not UTF-8. Rename the file.`;
  const slash = isFolder(row) ? '/' : '';
  const link = `<a href="${escapeHtml(encodeURIComponent(name))}${slash}">${escapeHtml(name)}${slash}</a>`;
  return `<tr><td>${link}<td>${slash ? '' : entry.stats.size}<td>${entry.stats.mtime.toUTCString()}`;
}

/** Sends a page with `rows`: folders first, and numbers in names in their order. */
export function sendListing(response: ServerResponse, path: string, hasParent: boolean, rows: readonly Row[]): void {
  const { compare } = new Intl.Collator('en', { numeric: true });
  const sorted = rows.toSorted((a, b) => Number(isFolder(b)) - Number(isFolder(a)) || compare(a.name, b.name));
  const title = `Index of ${escapeHtml(path)}`;
  const lines = [
    '<!doctype html>',
    `<meta name="viewport" content="width=device-width"><title>${title}</title><style>${STYLE}</style>`,
    `<h1>${title}</h1>`,
    '<table><tr><th>Name<th>Bytes<th>Modified',
    ...(hasParent ? ['<tr><td><a href="../">../</a><td><td>'] : []),
    ...sorted.map(rowOf),
    '</table>\n',
  ];
  const { headers } = response;
  headers.put(HttpHeader.CONTENT_TYPE, 'text/html; charset=utf-8').put(NO_SNIFF);
  if (!headers.contains(HttpHeader.CACHE_CONTROL)) headers.put(HttpHeader.CACHE_CONTROL, HttpHeaderValue.NO_CACHE);
  response.end(lines.join('\n'));
}
