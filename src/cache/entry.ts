import { Buffer } from 'node:buffer';
import { asBuffer, copyOf } from '../base/bytes.js';
import { type CacheKind, policyOf, type ResponsePolicy } from '../http/caching/freshness.js';
import { hasValidator } from '../http/caching/storing.js';
import type { Selector } from '../http/caching/variants.js';
import { HttpField } from '../http/http-field.js';
import { HttpFields } from '../http/http-fields.js';

/** What a cache gives its store: a response, or the list of the variants of one URL. */
export interface CacheEntry {
  /** The bytes of memory that it holds, without its key. */
  readonly size: number;
  /** For a store outside the process. The bytes begin with the version of their format. */
  toBytes(): Uint8Array;
}

/** This signature, which ends in the version; the length of a JSON head in 4 bytes; that head; and the body. */
const SIGNATURE = Buffer.from('PHC\x01', 'latin1');
const HEAD_START = SIGNATURE.length + 4;

/** What V8 needs beside the text and the body, as measured, with a margin. */
const RESPONSE_OVERHEAD = 1400;
const FIELD_OVERHEAD = 200;
const VARIANT_OVERHEAD = 300;

/** How long a stale response is kept if it can be revalidated, or be asked for as it is. */
const REVALIDATION_TIME = 7 * 24 * 3_600_000;

/** All of a stored response but its body. Times are milliseconds. */
export interface ResponseHead {
  /** Names the body, and stays through revalidations. */
  readonly id: string;
  readonly kind: CacheKind;
  readonly status: number;
  readonly reason: string;
  readonly fields: readonly (readonly [name: string, value: string])[];
  readonly selector: Selector;
  /** Since the epoch. */
  readonly receivedAt: number;
  readonly initialAge: number;
  /** The route that answered, behind a shared cache. */
  readonly route?: string | undefined;
}

export interface Variant {
  readonly id: string;
  readonly selector: Selector;
  readonly expiresAt: number;
}

function encode(head: object, body: Uint8Array): Uint8Array {
  const text = Buffer.from(JSON.stringify({ ...head, length: body.length }));
  const length = Buffer.alloc(4);
  length.writeUInt32BE(text.length);
  return Buffer.concat([SIGNATURE, length, text, body]);
}

/** A string that a parser cut from a message keeps that whole message alive. This copy has none such. */
function detach<Value>(value: Value): { readonly copy: Value; readonly length: number } {
  const text = JSON.stringify(value);
  return { copy: JSON.parse(text), length: text.length };
}

export class StoredResponse implements CacheEntry {
  readonly head: Omit<ResponseHead, 'fields'>;
  readonly fields: HttpFields;
  readonly policy: ResponsePolicy;
  /** Empty until all of it has arrived. */
  body: Uint8Array;
  /** The fields of the last plain hit, which stay right until its age reaches the next second. */
  lastHit: { readonly seconds: number; readonly fields: HttpFields } | undefined;
  readonly #headSize: number;

  constructor(head: ResponseHead, body: Uint8Array) {
    const { copy, length } = detach(head);
    const { id, kind, status, reason, fields, selector, receivedAt, initialAge, route } = copy;
    this.head = { id, kind, status, reason, selector, receivedAt, initialAge, route };
    this.fields = HttpFields.adopt(fields.map(([name, value]) => HttpField.preEncoded(name, value)));
    this.policy = policyOf(kind, status, this.fields, receivedAt);
    this.body = body;
    this.#headSize = RESPONSE_OVERHEAD + FIELD_OVERHEAD * fields.length + 2 * length;
  }

  get size(): number {
    return this.#headSize + this.body.length;
  }

  /** RFC 9111 section 4.2.3. A clock that was set back makes the response older, and never younger. */
  ageAt(now: number): number {
    return this.head.initialAge + Math.abs(now - this.head.receivedAt);
  }

  /** When it is of no more use. `grace` is the least time for which a stale response is wanted. */
  expiresAt(grace: number): number {
    const { directives, lifetime } = this.policy;
    const seconds = Math.max(directives.staleWhileRevalidate ?? 0, directives.staleIfError ?? 0);
    const isKept = this.head.kind === 'private' || hasValidator(this.fields);
    const fresh = Math.max(lifetime - this.head.initialAge, 0);
    return this.head.receivedAt + fresh + Math.max(1000 * seconds, grace, isKept ? REVALIDATION_TIME : 0);
  }

  toBytes(): Uint8Array {
    return encode({ ...this.head, fields: this.fields.list.map(({ name, value }) => [name, value]) }, this.body);
  }
}

/** Takes the place of the response under a URL that has several. Each of those has a key of its own. */
export class VariantList implements CacheEntry {
  /** The newest is first. */
  readonly variants: readonly Variant[];
  readonly size: number;

  constructor(variants: readonly Variant[]) {
    const { copy, length } = detach(variants);
    this.variants = copy;
    this.size = VARIANT_OVERHEAD * (variants.length + 1) + length;
  }

  toBytes(): Uint8Array {
    return encode({ variants: this.variants }, new Uint8Array());
  }
}

export type Entry = StoredResponse | VariantList;

/** `undefined` for anything but a whole entry in a format that this version knows. */
export function toEntry(value: CacheEntry | Uint8Array | undefined): Entry | undefined {
  if (value instanceof StoredResponse || value instanceof VariantList) return value;
  if (!(value instanceof Uint8Array)) return undefined;
  const bytes = asBuffer(value);
  if (!SIGNATURE.equals(bytes.subarray(0, SIGNATURE.length))) return undefined;
  try {
    const bodyStart = HEAD_START + bytes.readUInt32BE(SIGNATURE.length);
    const head = JSON.parse(bytes.toString('utf8', HEAD_START, bodyStart));
    if (head.length !== bytes.length - bodyStart) return undefined;
    return head.variants ? new VariantList(head.variants) : new StoredResponse(head, copyOf(bytes.subarray(bodyStart)));
  } catch {
    return undefined;
  }
}
