import { BROWSER_HEADERS } from './browser-requests.js';
import { secondsOf } from './compare.js';
import { benchPath, LOAD_CORE, runOn } from './processes.js';

/**
 * Loads `url` with varied requests, and resolves to their `count` and `rate`. Any failed request fails the benchmark.
 * A `url` that ends in a slash gets a different last segment each time. `session` is a cookie that they all send.
 */
export async function wrk(
  url,
  { isWarmUp = false, connections = 64, pipelined = 1, closes = false, closesSilently = false, body, session } = {},
) {
  const fields = {
    ...BROWSER_HEADERS,
    Connection: closes ? 'close' : 'keep-alive',
    ...(session && { 'X-Session': session }),
  };
  const headers = Object.entries(fields).flatMap((field) => ['-H', field.join(': ')]);
  const script = ['-s', benchPath('support/requests.lua'), url, '--', `${pipelined}`, `${url.endsWith('/')}`];
  const load = ['-t1', `-c${connections}`, `-d${secondsOf(isWarmUp)}s`];
  const output = await runOn(LOAD_CORE, 'wrk', [...load, ...headers, ...script, ...(body ? [body] : [])]);
  // wrk counts a read error when a server closes as it was asked to, but does not say that it will.
  const failures = closes && closesSilently ? /Non-2xx/ : /Non-2xx|Socket errors/;
  if (failures.test(output)) throw new Error(`Requests to ${url} failed:\n${output}`);
  return {
    count: Number(/(\d+) requests in/.exec(output)[1]),
    rate: Number(/Requests\/sec:\s*([\d.]+)/.exec(output)[1]),
  };
}
