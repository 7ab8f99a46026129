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
    for (let end = lines.indexOf('\n', start); end >= 0; end = lines.indexOf('\n', start)) {
      const line = this.#line + lines.slice(start, end);
      if (this.#size + line.length > this.#maxSize) return false;
      this.#line = '';
      start = end + 1;
      if (line === '') this.#dispatch(events);
      else this.#readField(line);
    }
    this.#line += lines.slice(start);
    return this.#size + this.#line.length <= this.#maxSize;
  }

  #readField(line: string): void {
    const colon = line.indexOf(':');
    const name = colon < 0 ? line : line.slice(0, colon);
    const value = colon < 0 ? '' : line.slice(colon + (line.charCodeAt(colon + 1) === SPACE ? 2 : 1));
    if (name === 'data') {
      this.#data = this.#data === undefined ? value : `${this.#data}\n${value}`;
    } else if (name === 'event') this.#type = value;
    else if (name === 'id' && !value.includes('\0')) this.#id = value || undefined;
    else if (name === 'retry' && /^\d+$/.test(value)) this.retry = Number(value);
    if (this.#data !== undefined) this.#size += line.length + 1;
  }

  #dispatch(events: ReceivedEvent[]): void {
    this.lastEventId = this.#id;
    if (this.#data !== undefined) events.push({ event: this.#type || 'message', data: this.#data, id: this.#id });
    this.#type = '';
    this.#data = undefined;
    this.#size = 0;
  }
}
