import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { InvalidArgumentError, PierheadError, quote, toError } from '../../base/errors.js';
import { checkOptions, checkValue, is } from '../../base/options.js';
import { decodeTextFile, readError } from '../../base/text-file.js';
import { Timeout } from '../../base/timeout.js';
import type { HostCertificate, ServerTlsOptions } from './tls-options.js';

/** The option that each file takes the place of. */
export const TLS_FILES = { keyFile: 'key', certFile: 'cert', caFile: 'ca', pfxFile: 'pfx' } as const;

const POLL_INTERVAL = 1000;
const HOST_FILES_RULES = { keyFile: is.string, certFile: is.string, pfxFile: is.string, passphrase: is.string };

/** `options` with the content of its files in place of their paths, and those paths. */
export function readTlsFiles(options: ServerTlsOptions): { tls: ServerTlsOptions; paths: string[] } {
  const paths: string[] = [];
  const read = (certificate: object): ServerTlsOptions => {
    const result: Record<string, unknown> = { ...certificate };
    for (const [name, option] of Object.entries(TLS_FILES)) {
      const path = result[name];
      delete result[name];
      if (path === undefined) continue;
      checkValue(`The option ${name} of tls`, path, is.string);
      paths.push(path as string);
      result[option] = readFile(path as string, option === 'pfx');
    }
    return result;
  };
  const { hostFiles = {}, ...tls } = read(options);
  checkValue('The option hostFiles of tls', hostFiles, is.object);
  for (const [host, files] of Object.entries(hostFiles)) {
    checkOptions(`the host ${quote(host)} in tls.hostFiles`, files, HOST_FILES_RULES);
    tls.hosts = { ...tls.hosts, [host]: read(files) };
  }
  return { tls, paths };
}

function readFile(path: string, isBinary: boolean): Buffer | string {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (cause) {
    throw readError(path, cause);
  }
  return isBinary ? bytes : decodeTextFile(bytes, path);
}

/** Node accepts a key of another type than its certificate, and every handshake then fails. */
function checkPair({ key, cert, passphrase }: HostCertificate): void {
  if (typeof key !== 'string' || typeof cert !== 'string') return;
  if (new X509Certificate(cert).checkPrivateKey(createPrivateKey({ key, passphrase }))) return;
  throw new InvalidArgumentError('The key does not belong to the certificate');
}

/**
 * Loads certificates again when their files change. It polls, since events are lost when a link or a mounted folder
 * is replaced, which is how certbot and Kubernetes renew.
 */
export class TlsFileWatcher {
  readonly #options: ServerTlsOptions;
  readonly #paths: readonly string[];
  readonly #use: (tls: ServerTlsOptions) => void;
  readonly #report: (error: Error) => void;
  readonly #timeout = new Timeout({ onTimeout: () => void this.#poll() });
  #isRunning = false;
  /** Descriptions of the files, as they were at the last poll, the last load and the last failure. */
  #seen: string | undefined;
  #loaded: string | undefined;
  #failed: string | undefined;
  #content: string;

  /** Loads them at once, and throws if that fails. */
  constructor(options: ServerTlsOptions, use: (tls: ServerTlsOptions) => void, report: (error: Error) => void) {
    const { tls, paths } = readTlsFiles(options);
    use(tls);
    this.#options = options;
    this.#paths = paths;
    this.#content = paths.length > 0 ? contentOf(tls) : '';
    this.#use = use;
    this.#report = report;
  }

  start(): void {
    this.#isRunning = this.#paths.length > 0;
    if (this.#isRunning) this.#timeout.schedule(POLL_INTERVAL);
  }

  stop(): void {
    this.#isRunning = false;
    this.#timeout.cancel();
  }

  async #poll(): Promise<void> {
    const state = (await Promise.all(this.#paths.map(describeFile))).join();
    if (!this.#isRunning) return;
    // Files that have only just changed may be half written.
    if (state === this.#seen && state !== this.#loaded) this.#reload(state);
    this.#seen = state;
    this.#timeout.schedule(POLL_INTERVAL);
  }

  /** After a failure the next poll tries again, since the cause may be a passing one. */
  #reload(state: string): void {
    try {
      const { tls } = readTlsFiles(this.#options);
      const content = contentOf(tls);
      if (content !== this.#content) {
        for (const certificate of certificatesOf(tls)) checkPair(certificate);
        this.#use(tls);
      }
      this.#content = content;
      this.#loaded = state;
    } catch (cause) {
      const message = `The changed certificate files cannot be used, so the old ones stay: ${toError(cause).message}`;
      if (state !== this.#failed) this.#report(new PierheadError('ERR_TLS_RELOAD', message, { cause }));
      this.#failed = state;
    }
  }
}

const certificatesOf = (tls: ServerTlsOptions): HostCertificate[] => [tls, ...Object.values(tls.hosts ?? {})];

function contentOf(tls: ServerTlsOptions): string {
  return JSON.stringify([tls.ca, certificatesOf(tls).map(({ key, cert, pfx }) => [key, cert, pfx])]);
}

function describeFile(path: string): Promise<string> {
  return stat(path).then(
    ({ ino, size, mtimeMs, ctimeMs }) => `${ino} ${size} ${mtimeMs} ${ctimeMs}`,
    () => 'missing',
  );
}
