import { parse, printParseErrorCode, visit } from 'jsonc-parser';
import { quote } from '../../base/errors.js';
import { fileError } from '../../base/text-file.js';

const OPTIONS = { allowTrailingComma: true };

/** Reads JSON, with comments and trailing commas. A mistake is an error that names its line. */
export function parseJsonFile(text: string, path: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    visit(
      text,
      {
        onError(code, offset, length, line) {
          const problem = printParseErrorCode(code)
            .replace(/\B[A-Z]/g, ' $&')
            .toLowerCase();
          const place = length === 0 ? 'the end' : quote(text.slice(offset, offset + length));
          throw fileError(path, line + 1, `this is not JSON: ${problem} at ${place}`);
        },
      },
      OPTIONS,
    );
    return parse(text, [], OPTIONS);
  }
}

/** JSON lets the last of two equal keys win, which in a config is a setting that silently does nothing. */
export function refuseRepeatedKeys(text: string, path: string): void {
  const objects: Set<string>[] = [];
  visit(
    text,
    {
      onObjectBegin: () => void objects.push(new Set()),
      onObjectEnd: () => void objects.pop(),
      onObjectProperty(key, _offset, _length, line) {
        if (objects.at(-1)?.has(key)) throw fileError(path, line + 1, `${quote(key)} is set twice. Remove one.`);
        objects.at(-1)?.add(key);
      },
    },
    OPTIONS,
  );
}
