import { loadSpec } from './load.js';
import { apply, compare, type Difference, isHandWritten, render } from './output.js';
import { CodegenError } from './problems.js';

/** How the outputs under `root` differ from its spec. Writes nothing. */
export function check(root: string): Difference[] {
  return compare(root, render(loadSpec(root)));
}

/** Brings the outputs under `root` up to date and returns what it changed. A `CodegenError` comes before any write. */
export function generate(root: string): Difference[] {
  const differences = check(root);
  const kept = differences.filter((difference) => isHandWritten(root, difference));
  if (kept.length > 0) {
    throw new CodegenError(kept.map(({ file }) => `${file}: is not a generated page; move it out of this folder`));
  }
  apply(root, differences);
  return differences;
}
