/** A server-sent event that a client has received. */
export interface ReceivedEvent {
  /** `message`, unless the server named another type. */
  readonly event: string;
  readonly data: string;
  /** The last id that the stream has given, with this event or before it. */
  readonly id: string | undefined;
}

const LF = 0x0a;
const SPACE = 0x20;
const COLON = 0x3a;

const FIELDS = ['data', 'event', 'id', 'retry'].map((name) => ({ name, codes: [...Buffer.from(name)] }));
const FIELD_BY_INITIAL = /* @__PURE__ */ Array.from({ length: 128 }, (_, code) =>
  FIELDS.find(({ codes }) => codes[0] === code),
);

/** `undefined` unless the line `text[start, end)` is a field whose name has `codes`. */
function fieldValue(codes: readonly number[], text: string, start: number, end: number): string | undefined {
  const colon = start + codes.length;
  for (let index = 1; index < codes.length; index++) {
    if (text.charCodeAt(start + index) !== codes[index]) return undefined;
  }
  if (colon === end) return '';
  if (text.charCodeAt(colon) !== COLON) return undefined;
  return text.slice(colon + (text.charCodeAt(colon + 1) === SPACE ? 2 : 1), end);
}

/** The search costs more than a look, and each event ends in an empty line. */
const lineEnd = (text: string, start: number): number =>
  start < text.length && text.charCodeAt(start) === LF ? start : text.indexOf('\n', start);

/** Reads the text of one event stream (WHATWG HTML section 9.2.6). */
export class EventParser {
  /** Of the last event that was complete. */
  lastEventId: string | undefined;
  /** The milliseconds that the server asks a client to wait before it reconnects. */
  retry: number | undefined;
  readonly #maxSize: number;
  #line = '';
  #endedWithCr = false;
  #type = '';
  #data: string | undefined;
  #id: string | undefined;
  /** Of the lines of this event so far. Comments count too once it has data, whose pieces keep them in memory. */
  #size = 0;

  constructor(maxSize: number, lastEventId: string | undefined) {
    this.#maxSize = maxSize;
    this.lastEventId = this.#id = lastEventId;
  }

  /** Adds the events that `text` completes to `events`. Returns false if one has passed the size limit. */
  parse(text: string, events: ReceivedEvent[]): boolean {
    if (text === '') return true;
    let start = this.#endedWithCr && text.charCodeAt(0) === LF ? 1 : 0;
    this.#endedWithCr = text.endsWith('\r');
    const lines = text.includes('\r') ? text.replace(/\r\n?/g, '\n') : text;
    for (let end = lineEnd(lines, start); end >= 0; end = lineEnd(lines, start)) {
      if (this.#size + this.#line.length + end - start > this.#maxSize) return false;
      if (this.#line !== '') {
        const line = this.#line + lines.slice(start, end);
        this.#line = '';
        this.#readField(line, 0, line.length);
      } else if (end === start) this.#dispatch(events);
      else this.#readField(lines, start, end);
      start = end + 1;
    }
    this.#line += lines.slice(start);
    return this.#size + this.#line.length <= this.#maxSize;
  }

  /** Reads the line `text[start, end)` in place, so that only its value becomes a string. */
  #readField(text: string, start: number, end: number): void {
    const field = FIELD_BY_INITIAL[text.charCodeAt(start)];
    const value = field && fieldValue(field.codes, text, start, end);
    if (field && value !== undefined) {
      const { name } = field;
      if (name === 'data') this.#data = this.#data === undefined ? value : `${this.#data}\n${value}`;
      else if (name === 'event') this.#type = value;
      else if (name === 'id' && !value.includes('\0')) this.#id = value || undefined;
      else if (name === 'retry' && /^\d+$/.test(value)) this.retry = Number(value);
    }
    if (this.#data !== undefined) this.#size += end - start + 1;
  }

  #dispatch(events: ReceivedEvent[]): void {
    this.lastEventId = this.#id;
    if (this.#data !== undefined) events.push({ event: this.#type || 'message', data: this.#data, id: this.#id });
    this.#type = '';
    this.#data = undefined;
    this.#size = 0;
  }
}
