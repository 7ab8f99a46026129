// How text from a spec is spelled in code, comments and pages, so that it stays text.

import type { Documented } from './spec.js';

/** `Content-Type` gives `CONTENT_TYPE`, `3D-Secure` gives `_3D_SECURE`; empty if there is no letter or digit. */
export function constantName(name: string): string {
  const words = name.toUpperCase().match(/[A-Z0-9]+/g) ?? [];
  return words.join('_').replace(/^\d/, '_$&');
}

/** `MAX_FRAME_SIZE` gives `maxFrameSize`. */
export function camelCase(constant: string): string {
  return constant.toLowerCase().replace(/_+(.)/g, (_, first: string) => first.toUpperCase());
}

/** A value as a TypeScript expression. */
export function literal(value: string | number | boolean): string {
  if (typeof value !== 'string') return String(value);
  const escaped = JSON.stringify(value).slice(1, -1).replaceAll('\\"', '"').replaceAll("'", "\\'");
  // The linter takes `${` in a plain string for a mistyped template.
  return `'${escaped.replaceAll('${', '$\\x7b')}'`;
}

/** Text that can neither end a JSDoc comment nor start a tag in it. */
export function commentText(text: string): string {
  return text.replaceAll('*/', '*\\/').replaceAll('@', '&#64;');
}

/** Text that Markdown shows as it is, also in a table cell. */
export function markdownText(text: string): string {
  return text.replace(/[\\`*[\]<>|&~${}]|(?<![A-Za-z0-9])_|_(?![A-Za-z0-9])/g, '\\$&');
}

/** `RFC 9110 8.3` for a link into an RFC, else the link's host. */
export function linkLabel(url: string): string {
  const [, number, section] = /\/rfc(\d+)(?:\.html)?(?:#(?:section|appendix)-([A-Z\d.]+))?$/.exec(url) ?? [];
  return number ? `RFC ${number} ${section ?? ''}`.trim() : (url.split('/')[2] ?? url);
}

/** The lines of an entry's JSDoc. */
export function docLines({ description, url }: Documented): string[] {
  return [...(description ? [commentText(description)] : []), ...(url ? [`@see ${url}`] : [])];
}

/** The first line of a generated file, without comment marks. */
export function notice(source: string): string {
  return `Generated from ${source} by \`npm run codegen\`. Do not edit.`;
}

/** Whether a file starts with a `notice`. */
export function hasNotice(text: string): boolean {
  return /^.*Generated from \S+ by `npm run codegen`/.test(text);
}
