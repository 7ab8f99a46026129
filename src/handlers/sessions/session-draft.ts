import { fieldSize, sizeOf, tooLarge } from './record.js';
import type { SessionRecord } from './store.js';

/** Changes that are stored together. `undefined` stands for an absent field. */
export class ChangeSet {
  readonly changes = new Map<string, string | undefined>();
  /** What the changed fields that the handler had read held before. The store must still hold that. */
  expected: Map<string, string | undefined> | undefined;
  /** What the other changed fields held before. */
  overwritten: Map<string, string | undefined> | undefined;
}

/** One request's copy of a record, with what the request has read and changed. */
export class SessionDraft {
  readonly #fields: Map<string, string>;
  readonly #maxSize: number;
  readonly #read = new Set<string>();
  #hasListedFields = false;
  /** The size of `#fields`, from the first write on. */
  #size: number | undefined;
  #pending: ChangeSet | undefined;

  constructor(record: SessionRecord, maxSize: number) {
    this.#fields = new Map(record);
    this.#maxSize = maxSize;
  }

  get hasChanges(): boolean {
    return this.#pending !== undefined;
  }

  /** Reads a field without making a later write depend on it. */
  peek(field: string): string | undefined {
    return this.#fields.get(field);
  }

  read(field: string): string | undefined {
    this.#read.add(field);
    return this.#fields.get(field);
  }

  /** Counts as a read of every absent field. */
  listFields(): string[] {
    this.#hasListedFields = true;
    return [...this.#fields.keys()];
  }

  write(field: string, text: string | undefined): void {
    const before = this.#fields.get(field);
    const wasRead = this.#read.has(field) || (this.#hasListedFields && before === undefined);
    // Writing back what was read changes nothing, so it must not conflict with another request.
    if (wasRead && text === before) return;
    this.#size ??= sizeOf(this.#fields);
    const size = this.#size - fieldSize(field, before) + fieldSize(field, text);
    if (text !== undefined && size > this.#maxSize) throw tooLarge(this.#maxSize);
    this.#put(field, text);
    this.#size = size;
    this.#pending ??= new ChangeSet();
    const pending = this.#pending;
    if (!pending.changes.has(field)) {
      if (wasRead) pending.expected = (pending.expected ?? new Map()).set(field, before);
      else pending.overwritten = (pending.overwritten ?? new Map()).set(field, before);
    }
    pending.changes.set(field, text);
  }

  takeChanges(): ChangeSet | undefined {
    const pending = this.#pending;
    this.#pending = undefined;
    return pending;
  }

  /** Undoes changes that could not be stored. `current` is what the store holds, if that is known. */
  revert({ expected = new Map(), overwritten = new Map() }: ChangeSet, current: SessionRecord | undefined): void {
    for (const [field, before] of [...expected, ...overwritten])
      this.refresh(field, current ? current.get(field) : before);
  }

  /** Takes what the store holds for a field, unless the request has changed it again. */
  refresh(field: string, text: string | undefined): void {
    if (this.#pending?.changes.has(field)) return;
    this.#put(field, text);
    this.#size = undefined;
  }

  #put(field: string, text: string | undefined): void {
    if (text === undefined) this.#fields.delete(field);
    else this.#fields.set(field, text);
  }
}
