import fc from 'fast-check';
import { test } from 'vitest';

/** `npm run fuzz` gives each target a fresh seed and FUZZ_SECONDS. `npm test` makes a short run with a fixed seed. */
const SECONDS = process.env.npm_lifecycle_event === 'fuzz' ? Number(process.env.FUZZ_SECONDS ?? 30) : undefined;

/** One target. A failure prints its smallest input. */
export function fuzz(name, property, numRuns = 1000) {
  const effort = SECONDS
    ? { numRuns: Number.MAX_SAFE_INTEGER, interruptAfterTimeLimit: SECONDS * 1000 }
    : { seed: 9110, numRuns };
  test(name, { timeout: ((SECONDS ?? 0) + 120) * 1000 }, async () => {
    const details = await fc.check(property, effort);
    if (details.failed) throw new Error(fc.defaultReportMessage(details), { cause: details.errorInstance });
    if (SECONDS) console.log(`${name}: ${details.numRuns} inputs, seed ${details.seed}`);
  });
}

/** Arbitraries and strings, joined. */
export const sequence = (...parts) =>
  fc.tuple(...parts.map((part) => (typeof part === 'string' ? fc.constant(part) : part))).map((all) => all.join(''));

export const repeated = (part, maxLength) => fc.array(part, { maxLength, size: 'max' }).map((all) => all.join(''));

/** `usual` nineteen times in twenty, so that most inputs get past their first oddity. */
export const mostly = (usual, ...odd) =>
  fc.oneof(
    { weight: 19, arbitrary: typeof usual === 'object' ? usual : fc.constant(usual) },
    { weight: 1, arbitrary: fc.constantFrom(...odd) },
  );

export const anyByte = fc.nat(255).map((code) => String.fromCharCode(code));

/** Latin-1 text of `texts`, often with a few bytes replaced, added or dropped. */
export function mutated(texts) {
  const edit = fc.tuple(
    fc.nat(),
    fc.nat(3),
    fc.oneof(anyByte, fc.constantFrom('', '\r', '\n', '\r\n', ' ', '\0', '0')),
  );
  return fc.tuple(texts, fc.oneof(fc.constant([]), fc.array(edit, { maxLength: 3 }))).map(([original, edits]) =>
    edits.reduce((text, [position, removed, added]) => {
      const at = position % (text.length + 1);
      return text.slice(0, at) + added + text.slice(at + removed);
    }, original),
  );
}

export const cuts = fc.array(fc.nat(), { maxLength: 6 });

/** What `action` returns, or `undefined` if it refuses with a coded error. Any other error is a finding. */
export function unlessRefused(action) {
  try {
    return action();
  } catch (error) {
    if (!/^ERR_/.test(error.code) || error instanceof TypeError || error instanceof RangeError) throw error;
    return undefined;
  }
}
