import { expect, test } from 'vitest';
import { findSlowExpressions } from '../../codegen/regex-lint/findings.js';

test.each([
  ['/^(a+)+$/', 'exponential'],
  [String.raw`/^\s*[^"]*\s*$/`, 'polynomial'],
  ['text.replace(/ +$/, "")', 'each position'],
  ['new RegExp("^(a+)+$")', 'exponential'],
  ['new RegExp(pattern)', 'cannot be analysed'],
  ['// regex-lint:\n/ +$/', 'each position'],
])('finds %s', (code, message) => {
  expect(findSlowExpressions(code)).toEqual([{ line: expect.any(Number), message: expect.stringContaining(message) }]);
});

test.each(['/^[a-z]+$/', '// regex-lint: a setting, not input\n/ +$/'])('passes %s', (code) => {
  expect(findSlowExpressions(code)).toEqual([]);
});
