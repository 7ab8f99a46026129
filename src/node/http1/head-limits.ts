import { maxHeaderSize as defaultMaxHeaderSize } from 'node:http';
import type { LineKind } from '../../http1/http-parser.js';
import { maxFieldsOf, type NodeServer } from '../options.js';
import type { Fault } from './parse-error.js';

/** Node's limit on the extensions of one chunk. */
const MAX_EXTENSIONS_SIZE = 16 * 1024;
/** The shortest usual field, `a: ` and its CRLF, counts as one byte. */
const WIRE_BYTES_PER_COUNTED_BYTE = 5;
/** More than the method, version and separators of a usual line. */
const UNCOUNTED_PER_LINE = 32;

export const headerOverflow = (index: number): Fault => ({
  code: 'HPE_HEADER_OVERFLOW',
  reason: 'Header overflow',
  index,
});

export const extensionsOverflow = (index: number): Fault => ({
  code: 'HPE_CHUNK_EXTENSIONS_OVERFLOW',
  reason: 'Chunk extensions overflow',
  index,
});

/** Counts a head, or trailers, as Node does: the target, the names and the values, without what separates them. */
export class HeadLimits {
  readonly #maxSize: number;
  readonly #maxFields: number;
  #size = 0;
  #fields = 0;

  constructor(server: NodeServer) {
    this.#maxSize = server.maxHeaderSize || defaultMaxHeaderSize;
    this.#maxFields = maxFieldsOf(server);
  }

  /** A bound for the parser, which also counts white space. */
  get maxWireSize(): number {
    return WIRE_BYTES_PER_COUNTED_BYTE * Math.max(this.#maxSize, MAX_EXTENSIONS_SIZE) + UNCOUNTED_PER_LINE;
  }

  reset(): void {
    this.#size = this.#fields = 0;
  }

  addTarget(method: string, target: string): Fault | undefined {
    this.#size += target.length;
    return this.#size < this.#maxSize ? undefined : headerOverflow(`${method} ${target}`.length);
  }

  addField(name: string, value: string): Fault | undefined {
    this.#size += name.length;
    if (++this.#fields > this.#maxFields || this.#size >= this.#maxSize) return headerOverflow(`${name}:`.length);
    this.#size += value.length;
    return this.#size < this.#maxSize ? undefined : headerOverflow(`${name}: ${value}\r`.length);
  }

  /** For a line that is not counted otherwise: one that is not whole yet, or the size line of a chunk. */
  checkLine(kind: LineKind, line: string): Fault | undefined {
    const isChunk = kind === 'chunk-size';
    const room = isChunk ? MAX_EXTENSIONS_SIZE : this.#maxSize - this.#size - 1;
    if (line.length <= room) return undefined;
    if (line.length <= room + UNCOUNTED_PER_LINE && countedLength(kind, line) <= room) return undefined;
    return isChunk
      ? extensionsOverflow(line.trimEnd().length + Number(line.endsWith('\n')))
      : headerOverflow(line.length);
  }
}

function countedLength(kind: LineKind, line: string): number {
  if (kind === 'start') return line.split(/ +/)[1]?.length ?? 0;
  return line.trimEnd().replace(kind === 'field' ? /:[ \t]*/ : /^\w*|[;=]/g, '').length;
}
