import { expect } from 'vitest';

export const hello = (_request, response) => response.end('hello');
export const eventually = (read) => expect.poll(read, { interval: 5, timeout: 20_000 });

/** Behaves as its path says. */
export async function varied(request, response) {
  if (request.path === '/thrown') throw new Error('crash');
  if (request.path === '/missing') return false;
  if (request.path === '/resumed' && request.continuation.isInitial) return request.suspend().resume();
  if (request.path !== '/broken') return response.end(`hello${await request.text()}`);
  await response.write('half');
  response.abort();
}
