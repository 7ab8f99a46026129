import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { BROWSER_HEADERS } from './browser-requests.js';
import { secondsOf } from './compare.js';
import { withFolder } from './folder.js';
import { benchPath, LOAD_CORE, runOn } from './processes.js';

/**
 * Loads `url` with varied requests, and resolves to their `count` and `rate`. Any failed request fails the benchmark.
 * A `url` that ends in a slash gets a different last segment each time, a number up to `paths`.
 * `session` is a cookie that they all send.
 * A `body` is posted, as JSON unless `fields` has another Content-Type. The requests take turns with the
 * values in `authorizations`.
 */
export async function wrk(
  url,
  {
    isWarmUp = false,
    connections = 64,
    pipelined = 1,
    paths = 99_999,
    closes = false,
    closesSilently = false,
    body,
    session,
    authorizations,
    fields,
  } = {},
) {
  const allFields = {
    ...BROWSER_HEADERS,
    Connection: closes ? 'close' : 'keep-alive',
    ...(session && { 'X-Session': session }),
    ...(body && { 'Content-Type': 'application/json' }),
    ...fields,
  };
  const headers = Object.entries(allFields).flatMap((field) =>
    field[1] === undefined ? [] : ['-H', field.join(': ')],
  );
  const script = [
    '-s',
    benchPath('support/requests.lua'),
    url,
    '--',
    `${pipelined}`,
    `${url.endsWith('/') ? paths : 0}`,
  ];
  const load = ['-t1', `-c${connections}`, `-d${secondsOf(isWarmUp)}s`, '--timeout', '10s'];
  const output = await withFolder(async (folder) => {
    if (body) await writeFile(join(folder, 'body'), body);
    if (authorizations) {
      await writeFile(join(folder, 'authorizations'), authorizations.join('\n'));
      headers.push('-H', `X-Authorizations: ${join(folder, 'authorizations')}`);
    }
    return runOn(LOAD_CORE, 'wrk', [...load, ...headers, ...script, ...(body ? [join(folder, 'body')] : [])]);
  });
  // wrk counts a read error when a server closes as it was asked to, but does not say that it will.
  const failures = closes && closesSilently ? /Non-2xx/ : /Non-2xx|Socket errors/;
  if (failures.test(output)) throw new Error(`Requests to ${url} failed:\n${output}`);
  return {
    count: Number(/(\d+) requests in/.exec(output)[1]),
    rate: Number(/Requests\/sec:\s*([\d.]+)/.exec(output)[1]),
  };
}
