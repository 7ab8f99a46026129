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

/** The lines of an entry's JSDoc. */
export function docLines({ description, url }: Documented): string[] {
  return [...(description ? [commentText(description)] : []), ...(url ? [`@see ${url}`] : [])];
}

/** The first line of a generated file, without comment marks. */
export function notice(source: string): string {
  return `Generated from ${source} by \`npm run codegen\`. Do not edit.`;
}
