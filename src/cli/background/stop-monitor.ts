import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { noop } from '../../base/callback.js';
import { PierheadError, toError } from '../../base/errors.js';
import type { Plan } from '../config/plan.js';
import { keepRecord } from './records.js';

/** Whatever the server's own host is. */
export const STOP_HOST = '127.0.0.1';

/** A client sends its key and `stop`, a line each. It gets one of the first two lines, and later one of the others. */
export const ANSWERS = { refused: 'Wrong key', accepted: 'Stopping', stopped: 'Stopped', failed: 'Failed: ' } as const;

const MAX_ORDER_LENGTH = 1024;
const MAX_CONNECTIONS = 64;
const ORDER_TIMEOUT = 5000;

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

/** The stop port. */
export class StopMonitor {
  readonly #listener = createServer({ allowHalfOpen: true }, (socket) => this.#readOrder(socket));
  readonly #key: string;
  readonly #waiting = new Set<Socket>();
  #stop: (() => void) | undefined;

  private constructor(key: string) {
    this.#key = key;
    this.#listener.maxConnections = MAX_CONNECTIONS;
  }

  static async open({ stopPort, stopKey, cwd }: Plan): Promise<StopMonitor> {
    const key = stopKey ?? randomBytes(24).toString('base64url');
    const monitor = new StopMonitor(key);
    const port = await monitor.#listen(stopPort ?? 0);
    keepRecord(cwd, { pid: process.pid, port, key }, !stopPort || stopKey === undefined);
    return monitor;
  }

  /** An order that came while the app was starting is carried out now. */
  serve(stop: () => void): void {
    this.#stop = stop;
    if (this.#waiting.size > 0) stop();
  }

  /** Tells those who wait how the stop went. Their connections close as the process ends, so they see that too. */
  async report(failure: string | undefined): Promise<void> {
    this.#listener.close();
    const line = failure === undefined ? ANSWERS.stopped : ANSWERS.failed + failure.split('\n', 1)[0];
    await Promise.all([...this.#waiting].map((socket) => new Promise((done) => socket.write(`${line}\r\n`, done))));
  }

  /** Resolves to the port that was bound. */
  async #listen(port: number): Promise<number> {
    try {
      await once(this.#listener.listen(port, STOP_HOST), 'listening');
    } catch (cause) {
      const isInUse = (cause as NodeJS.ErrnoException).code === 'EADDRINUSE';
      const problem = isInUse ? 'it is in use. Choose another with --stop-port.' : toError(cause).message;
      throw new PierheadError('ERR_LISTEN', `Cannot listen on the stop port ${STOP_HOST}:${port}: ${problem}`, {
        cause,
      });
    }
    this.#listener.on('error', noop).unref();
    return (this.#listener.address() as AddressInfo).port;
  }

  #readOrder(socket: Socket): void {
    const timer = setTimeout(() => socket.destroy(), ORDER_TIMEOUT);
    let text = '';
    const onData = (more: string): void => {
      text += more;
      const [key = '', command, rest] = text.split(/\r?\n/);
      if (rest === undefined && text.length <= MAX_ORDER_LENGTH) return;
      socket.off('data', onData);
      if (!timingSafeEqual(digest(key), digest(this.#key)) || command !== 'stop') {
        socket.end(`${ANSWERS.refused}\r\n`);
        return;
      }
      clearTimeout(timer);
      socket.write(`${ANSWERS.accepted}\r\n`);
      this.#waiting.add(socket);
      this.#stop?.();
    };
    socket.setEncoding('utf8').on('data', onData).on('error', noop);
    socket.on('end', () => this.#waiting.has(socket) || socket.end()).on('close', () => clearTimeout(timer));
  }
}
