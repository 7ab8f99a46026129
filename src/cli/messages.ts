import type { ChildProcess } from 'node:child_process';
import { noop } from '../base/callback.js';
import { PierheadError } from '../base/errors.js';
import type { Invocation } from './config/settings.js';
import type { SharedOptions } from './serve/connectors.js';

/** What the command's processes tell each other. An app may use the same channel, so these have a key of their own. */
export type Message =
  | { pierhead: 'waiting' }
  | { pierhead: 'serve'; invocation: Invocation; isDetached: boolean }
  | { pierhead: 'work'; invocation: Invocation; shared: SharedOptions }
  | { pierhead: 'ready'; urls: readonly string[]; notes: readonly string[] }
  | { pierhead: 'failed'; description: string }
  | { pierhead: 'redeploy' }
  | { pierhead: 'stop'; isForced: boolean };

type MessageOf<Kind> = Extract<Message, { pierhead: Kind }>;
type Peer = ChildProcess | NodeJS.Process;

/** Resolves when the message has left, or the other process has. */
export function sendMessage(peer: Peer, message: Message): Promise<unknown> {
  return new Promise((resolve) =>
    peer.connected ? (peer as ChildProcess).send(message, resolve) : resolve(undefined),
  );
}

export function onMessage<Kind extends Message['pierhead']>(
  peer: Peer,
  kind: Kind,
  listener: (message: MessageOf<Kind>) => unknown,
): void {
  (peer as ChildProcess).on('message', (message: Partial<Message> | null) => {
    if (message?.pierhead === kind) listener(message as MessageOf<Kind>);
  });
}

/** Resolves, when `child` has ended, to how it did: `undefined` if all went well. */
export function exitOf(child: ChildProcess): Promise<string | undefined> {
  return new Promise((resolve) => {
    child.on('error', (error) => child.pid === undefined && resolve(`could not be forked (${error.message})`));
    child.once('exit', (status, signal) => {
      resolve(signal ? `was killed by ${signal}` : status === 0 ? undefined : `exited with status ${status}`);
    });
  });
}

/** Gives a new child its order, and resolves to its report. If there is none, rejects once the child has ended. */
export function startChild(child: ChildProcess, order: MessageOf<'serve' | 'work'>): Promise<MessageOf<'ready'>> {
  return new Promise((resolve, reject) => {
    let failure: string | undefined;
    onMessage(child, 'waiting', () => sendMessage(child, order));
    onMessage(child, 'ready', resolve);
    onMessage(child, 'failed', ({ description }) => {
      failure = description;
    });
    // Its last message may be read after its exit is seen.
    const isSilent = new Promise((done) => child.once('disconnect', done).once('error', done));
    Promise.all([exitOf(child), isSilent]).then(([end = 'exited']) => {
      if (failure) reject(new PierheadError('ERR_START_FAILED', failure));
      else reject(new PierheadError('ERR_START_FAILED', `The server's process ${end} before it was ready`));
    }, noop);
  });
}
