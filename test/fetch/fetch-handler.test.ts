import { fetchHandler } from 'pierhead/fetch';
import { expect, test } from 'vitest';
import { describeFetchHandler } from './fetch-handler-suite.js';

const before = { Request, Response, Headers, fetch };

describeFetchHandler({});

test('replaces no globals', () => {
  fetchHandler(() => new Response());
  for (const [name, value] of Object.entries(before)) expect(globalThis[name]).toBe(value);
});

test('refuses bad arguments', () => {
  expect(() => fetchHandler({ fetch() {} })).toThrow(/must be a function/);
  expect(() => fetchHandler(() => false, { replaceGlobal: true })).toThrow(/Did you mean "replaceGlobals"/);
});
