import { closeSync, openSync, readSync } from 'node:fs';
import { basename } from 'node:path';

const SCRIPT = /\.[cm]?[jt]sx?$/i;
const TYPESCRIPT = /\.[cm]?tsx?$/i;
const SECRET_NAME =
  /\.(?:pem|key|pfx|p12|jks|env|realm)$|realm\.properties$|^(?:pierhead\.config\.|realm$|package(?:-lock)?\.json$)/i;
/** At the left margin: a library for both browsers and Node loads such a module only under a condition. */
const SERVER_IMPORT =
  /^(?:import|\}|const|let|var).{0,200}?(?:from ?|require\()['"](?:node:|pierhead\b|(?:express|koa|fastify|hono|https?|fs)['"])/m;
const DEFAULT_EXPORT = /\bexport default\b|\bas default\b|^module\.exports ?=|^exports\.default ?=/m;
const HEAD_SIZE = 16 * 1024;

export const isScript = (path: string): boolean => SCRIPT.test(path);

/** Whether the name is that of a key, or of an env, realm or config file. */
export const hasSecretName = (path: string): boolean => SECRET_NAME.test(basename(path));

/** Whether no browser could run this script. `.ts` is also the extension of video segments, which are binary. */
export function isServerSource(file: string): boolean {
  if (!isScript(file)) return false;
  const head = headOf(file);
  if (TYPESCRIPT.test(file)) return !(head.startsWith('G') && head.includes('\0'));
  return SERVER_IMPORT.test(head);
}

/** Whether the script could be an app. */
export const hasDefaultExport = (file: string): boolean => DEFAULT_EXPORT.test(headOf(file));

function headOf(file: string): string {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(file, 'r');
    const bytes = Buffer.allocUnsafe(HEAD_SIZE);
    return bytes.toString('latin1', 0, readSync(descriptor, bytes));
  } catch {
    // What cannot be read cannot be served either.
    return '';
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}
