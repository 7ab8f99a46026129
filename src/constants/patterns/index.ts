// An entry point of its own, so that only a program whose specs have a pattern loads the matcher.

import { RE2JS } from 're2js';

/**
 * Makes the test of a spec's `pattern`, which the whole text must match. RE2 does not backtrack, so its time is linear
 * in the text whatever the pattern. Generated code passes this function to `registerSpec`.
 */
export function compilePattern(pattern: string): (text: string) => boolean {
  const expression = RE2JS.compile(pattern);
  return (text) => expression.matches(text);
}
