import { expect } from 'vitest';

export const say = (text) => (request, response) =>
  response.end([text, ...Object.values(request.params ?? {})].join(' '));

/** A handler that writes its life cycle into `log`. */
export const living = (name, log, handle = say(name)) => ({
  handle,
  start: () => log.push(`start ${name}`),
  stop: () => log.push(`stop ${name}`),
});

export async function expectTexts(request, expected) {
  const texts = {};
  for (const path of Object.keys(expected)) texts[path] = (await request(path)).text;
  expect(texts).toEqual(expected);
}
