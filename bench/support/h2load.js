import { LOAD_CORE, runOn } from './processes.js';

/** Runs h2load. Resolves to its requests a second, and the content bytes of each response. A failed request throws. */
export async function h2load(url, args) {
  const output = await runOn(LOAD_CORE, 'h2load', [...args, url]);
  const [, succeeded] = /(\d+) succeeded, 0 failed, 0 errored, 0 timeout/.exec(output) ?? [];
  if (!(succeeded > 0) || !output.includes('0 3xx, 0 4xx, 0 5xx')) {
    throw new Error(`Requests to ${url} failed:\n${output}`);
  }
  return {
    rate: Number(/([\d.]+) req\/s/.exec(output)[1]),
    contentLength: Number(/\((\d+)\) data/.exec(output)[1]) / succeeded,
  };
}
