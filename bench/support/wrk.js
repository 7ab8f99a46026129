import { SECONDS } from './compare.js';
import { benchPath, LOAD_CORE, runOn } from './processes.js';

/** With a request line and a Host field, these make a head of about 440 bytes. */
export const BROWSER_HEADERS = [
  'Connection: keep-alive',
  'User-Agent: Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/126.0.0.0 Safari/537.36',
  'Accept: text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8',
  'Accept-Encoding: gzip, deflate, br',
  'Accept-Language: en-GB,en;q=0.9',
  'Sec-Fetch-Site: none',
  'Sec-Fetch-Mode: navigate',
  'Cookie: session=4f2a9c1e7b3d48f6a0c5e2d1; theme=dark',
  'Cache-Control: max-age=0',
];

/** Requests a second, from 64 connections. Any failed request fails the benchmark. */
export async function wrk(url, { isWarmUp = false, pipelined = 1, body } = {}) {
  const headers = BROWSER_HEADERS.flatMap((header) => ['-H', header]);
  const script = ['-s', benchPath('support/requests.lua'), url, '--', `${pipelined}`, ...(body ? [body] : [])];
  const output = await runOn(LOAD_CORE, 'wrk', ['-t1', '-c64', `-d${isWarmUp ? 1 : SECONDS}s`, ...headers, ...script]);
  if (/Non-2xx|Socket errors/.test(output)) throw new Error(`Requests to ${url} failed:\n${output}`);
  return Number(/Requests\/sec:\s*([\d.]+)/.exec(output)[1]);
}
