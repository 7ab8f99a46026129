import { Buffer } from 'node:buffer';
import { hash, randomBytes } from 'node:crypto';
import { HttpStatus } from '../../../generated/http-status.js';
import { quote } from '../../base/errors.js';
import { HttpError } from '../../http/errors.js';
import type { SessionChanges, SessionRecord } from './store.js';

// docs/sessions.md describes this format. Every later release must go on reading it.
const VERSION = '1';
const VERSION_FIELD = 'version';
export const CREATED_FIELD = 'created';
export const OWNER_FIELD = 'owner';
export const DATA_PREFIX = 'data:';
export const LOGIN_PREFIX = 'login:';
export const CREDENTIALS_PREFIX = 'credentials:';

export function newSessionId(): string {
  return randomBytes(32).toString('base64url');
}

export function isSessionId(text: string): boolean {
  return /^[\w-]{43}$/.test(text);
}

/** A store sees only a hash, so that neither a copy of the store nor the timing of a lookup reveals an id. */
export function keyOf(id: string): string {
  return hash('sha256', id, 'base64url');
}

export function newRecord(): Map<string, string> {
  return new Map([
    [VERSION_FIELD, VERSION],
    [CREATED_FIELD, `${Date.now()}`],
  ]);
}

/** Why this release cannot read `record`, if it cannot. */
export function problemOf(record: SessionRecord): string | undefined {
  const version = record.get(VERSION_FIELD);
  if (version === undefined) return 'has no format version';
  if (version !== VERSION) return `has format version ${quote(version)}, and this release reads up to ${VERSION}`;
  return /^\d+$/.test(record.get(CREATED_FIELD) ?? '') ? undefined : 'has no time of creation';
}

export function applyChanges(record: Map<string, string>, changes: SessionChanges): Map<string, string> {
  for (const [field, text] of changes) {
    if (text === undefined) record.delete(field);
    else record.set(field, text);
  }
  return record;
}

export function hasFields(record: SessionRecord, expected: SessionChanges): boolean {
  for (const [field, text] of expected) if (record.get(field) !== text) return false;
  return true;
}

/** In bytes of UTF-8. */
export function sizeOf(record: SessionRecord): number {
  let size = 0;
  for (const [field, text] of record) size += fieldSize(field, text);
  return size;
}

/** 0 for a field that is absent, and for the owner, which is not the handler's doing. */
export function fieldSize(field: string, text: string | undefined): number {
  return text === undefined || field === OWNER_FIELD ? 0 : Buffer.byteLength(field) + Buffer.byteLength(text);
}

export function tooLarge(maxSize: number): HttpError {
  const message = `The session would be larger than maxSize (${maxSize} bytes)`;
  return new HttpError(HttpStatus.CONTENT_TOO_LARGE, message, { code: 'ERR_SESSION_TOO_LARGE' });
}
