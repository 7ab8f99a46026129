import {
  findNodeAtLocation,
  type JSONPath,
  type Node,
  parse,
  parseTree,
  printParseErrorCode,
  visit,
} from 'jsonc-parser';
import { quote } from './errors.js';

/** Lines and columns count from 1. */
export interface Place {
  readonly line: number;
  readonly column: number;
}

/** JSON that a person wrote, with the places that messages need. Its lines must end in LF. */
export class JsonDocument {
  readonly value: unknown;
  /** The first one. Those after it are mostly its echoes. */
  syntaxError: (Place & { readonly problem: string }) | undefined;
  /** A parser lets the last of two equal keys win, which makes the other a setting that silently does nothing. */
  readonly repeatedKeys: (Place & { readonly path: JSONPath })[] = [];
  readonly #text: string;
  #tree: Node | undefined;
  #lineStarts: readonly number[] | undefined;

  /** @param isStrict Whether comments and trailing commas are mistakes. */
  constructor(text: string, isStrict: boolean) {
    const options = { disallowComments: isStrict, allowTrailingComma: !isStrict };
    const objects: Set<string>[] = [];
    this.#text = text;
    try {
      visit(
        text,
        {
          onError: (code, offset, length) => this.#onError(printParseErrorCode(code), offset, length),
          onObjectBegin: () => void objects.push(new Set()),
          onObjectEnd: () => void objects.pop(),
          onObjectProperty: (key, _offset, _length, line, column, pathOf) => {
            if (objects.at(-1)?.has(key))
              this.repeatedKeys.push({ line: line + 1, column: column + 1, path: [...pathOf(), key] });
            objects.at(-1)?.add(key);
          },
        },
        options,
      );
      // jsonc-parser would lose a key named __proto__, which a spec must be refused for.
      this.value = this.syntaxError ? undefined : isStrict ? JSON.parse(text) : parse(text, [], options);
    } catch (thrown) {
      if (!(thrown instanceof RangeError)) throw thrown;
      this.syntaxError = { line: 1, column: 1, problem: 'it is nested too deeply' };
    }
  }

  placeOf(path: readonly (string | number)[]): Place {
    this.#tree ??= parseTree(this.#text);
    return this.#placeAt((this.#tree && findNodeAtLocation(this.#tree, [...path])?.offset) ?? 0);
  }

  #placeAt(offset: number): Place {
    this.#lineStarts ??= [0, ...Array.from(this.#text.matchAll(/\n/g), ({ index }) => index + 1)];
    // By bisection, since a large file can have a problem on every line.
    let [low, high] = [0, this.#lineStarts.length];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if ((this.#lineStarts[middle] as number) <= offset) low = middle;
      else high = middle;
    }
    return { line: low + 1, column: offset - (this.#lineStarts[low] as number) + 1 };
  }

  #onError(code: string, offset: number, length: number): void {
    if (this.syntaxError) return;
    const found = this.#text.slice(offset, offset + length);
    const isAfterComma = /^[\]}]$/.test(found) && this.#text.slice(0, offset).trimEnd().endsWith(',');
    const problem = isAfterComma
      ? `remove the comma before ${quote(found)}`
      : `${code.replace(/\B[A-Z]/g, ' $&').toLowerCase()} at ${found ? quote(found) : 'the end of the file'}`;
    this.syntaxError = { ...this.#placeAt(offset), problem };
  }
}
