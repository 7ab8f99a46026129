// The built-in facts together with a project's. Look them up at each use: a project's can come and go.

import type { HeaderInfo, HeaderType } from '../../generated/header-table.js';
import type { HttpHeader } from '../../generated/http-header.js';
import { METHOD_TABLE } from '../../generated/method-table.js';
import { STATUS_TABLE } from '../../generated/status-table.js';
import { findHeader } from './known-headers.js';
import type { ProjectHeader, ProjectMethod, ProjectSpec, ProjectStatus } from './project-spec.js';
import { SpecTable } from './registered-specs.js';

/** What the first digit of a status says (RFC 9110 section 15). */
export type StatusClass = 'informational' | 'success' | 'redirection' | 'client-error' | 'server-error';

const STATUS_CLASSES: readonly StatusClass[] = [
  'informational',
  'success',
  'redirection',
  'client-error',
  'server-error',
];

/** The headers that a project adds or changes, by their names in lower case. */
export const PROJECT_HEADERS = /* @__PURE__ */ new SpecTable((specs): ReadonlyMap<string, HeaderInfo> => {
  const headers = new Map<string, HeaderInfo>();
  for (const header of specs.flatMap((spec) => spec.headers ?? [])) {
    const key = header.name.toLowerCase();
    headers.set(key, mergeHeader(header, headers.get(key) ?? findHeader(key)));
  }
  return headers;
});

/** A protection can be turned on but never off, and a built-in header keeps its spelling and its syntax. */
function mergeHeader(own: ProjectHeader, earlier: HeaderInfo | undefined): HeaderInfo {
  const builtIn = findHeader(own.name);
  const type = (own.type as HeaderType | undefined) ?? earlier?.type ?? 'string';
  const single = builtIn?.single ?? own.single ?? earlier?.single ?? false;
  const isListType = type === 'list' || type === 'sf-list' || type === 'sf-dictionary';
  const connectionSpecific = Boolean(own.connectionSpecific || earlier?.connectionSpecific);
  return {
    header: earlier?.header ?? (own.name as HttpHeader),
    lowerCaseName: own.name.toLowerCase(),
    type,
    list: builtIn?.list ?? own.list ?? (earlier?.list || (isListType && !single)),
    single,
    hopByHop: Boolean(own.hopByHop || earlier?.hopByHop || connectionSpecific),
    connectionSpecific,
    forbiddenInTrailers: Boolean(own.forbiddenInTrailers || earlier?.forbiddenInTrailers),
    sensitive: Boolean(own.sensitive || earlier?.sensitive),
  };
}

function mergeBy<Key, Entry>(entries: readonly Entry[], keyOf: (entry: Entry) => Key): ReadonlyMap<Key, Entry> {
  const merged = new Map<Key, Entry>();
  for (const entry of entries) merged.set(keyOf(entry), { ...merged.get(keyOf(entry)), ...entry });
  return merged;
}

const methodsOf = (spec: ProjectSpec): readonly ProjectMethod[] => spec.methods ?? [];
const statusesOf = (spec: ProjectSpec): readonly ProjectStatus[] => spec.statuses ?? [];

const PROJECT_METHODS = /* @__PURE__ */ new SpecTable((specs) => mergeBy(specs.flatMap(methodsOf), ({ name }) => name));

export const PROJECT_STATUSES = /* @__PURE__ */ new SpecTable((specs) =>
  mergeBy(specs.flatMap(statusesOf), ({ code }) => code),
);

/** What is known about the header called `name`, in any case. */
export function headerFacts(name: string): HeaderInfo | undefined {
  return PROJECT_HEADERS.current?.get(name.toLowerCase()) ?? findHeader(name);
}

/** As `headerFacts`, for a field that has its built-in facts at hand. */
export function fieldFacts(field: { lowerCaseName: string; info: HeaderInfo | undefined }): HeaderInfo | undefined {
  return PROJECT_HEADERS.current?.get(field.lowerCaseName) ?? field.info;
}

/** A built-in method stays as it is, whatever a project says. */
export function methodFacts(method: string): Omit<ProjectMethod, 'name'> | undefined {
  return METHOD_TABLE.get(method) ?? PROJECT_METHODS.current?.get(method);
}

/** The method with which a client follows the Location of this status, or `undefined` if it does not. */
export function redirectOf(status: number): ProjectStatus['redirect'] {
  return (STATUS_TABLE.get(status) ?? PROJECT_STATUSES.current?.get(status))?.redirect;
}

/**
 * The reason phrase of a built-in status or a project's.
 *
 * @example
 * reasonPhrase(404); // 'Not Found'
 */
export function reasonPhrase(status: number): string | undefined {
  return (PROJECT_STATUSES.current?.get(status) ?? STATUS_TABLE.get(status))?.reason;
}

/** The class of any status from 100 to 599, known or not. */
export function statusClass(status: number): StatusClass | undefined {
  return Number.isInteger(status) ? STATUS_CLASSES[Math.floor(status / 100) - 1] : undefined;
}

/** Whether the method only reads (RFC 9110 section 9.2.1). Methods are case-sensitive, and an unknown one is not safe. */
export function isSafeMethod(method: string): boolean {
  return methodFacts(method)?.safe ?? false;
}

/** Whether a request with this method may be repeated (RFC 9110 section 9.2.2). That is true of every safe method. */
export function isIdempotentMethod(method: string): boolean {
  const facts = methodFacts(method);
  return Boolean(facts?.idempotent || facts?.safe);
}

/** Whether a proxy drops this header even if Connection does not name it (RFC 9110 section 7.6.1). */
export function isHopByHopHeader(name: string): boolean {
  return headerFacts(name)?.hopByHop ?? false;
}

/** Whether this header holds a secret, which must stay out of logs and must not follow a redirect to another origin. */
export function isSensitiveHeader(name: string): boolean {
  return headerFacts(name)?.sensitive ?? false;
}
