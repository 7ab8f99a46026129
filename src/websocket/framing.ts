import type { Duplex, Writable } from 'node:stream';
import { lazyPackage } from '../base/lazy-package.js';

// The parts of `ws` that are used here. Its own types leave them out.

type OnWritten = (error?: Error | null) => void;

/** Extensions by name, and for each its offers. */
export type ExtensionList = Record<string, object[] | undefined>;

export interface Deflate {
  offer(): object;
  /** Returns the parameters agreed on, or throws. */
  accept(offers: object[]): object;
  cleanup(): void;
}

export interface FrameSender {
  send(
    data: string | Uint8Array,
    options: Record<'binary' | 'compress' | 'fin' | 'mask', boolean>,
    done: OnWritten,
  ): void;
  ping(data: string, mask: boolean, done: OnWritten): void;
  pong(data: Uint8Array, mask: boolean, done: OnWritten): void;
  close(code: number | undefined, reason: string, mask: boolean, done: OnWritten): void;
}

type Extensions = Record<string, Deflate | undefined>;

export interface Framing {
  /** Emits `message`, `ping`, `pong` and `conclude`. A bad frame fails its write. */
  Receiver: new (options: {
    extensions: Extensions;
    isServer: boolean;
    maxPayload: number;
    maxFragments: number;
    maxBufferedChunks: number;
  }) => Writable;
  Sender: new (stream: Duplex, extensions: Extensions) => FrameSender;
  PerMessageDeflate: new (options: { isServer: boolean; maxPayload: number }) => Deflate;
  extension: { parse(text: string): ExtensionList; format(extensions: Record<string, object>): string };
}

export const DEFLATE = 'permessage-deflate';

const loadWs = lazyPackage('ws', () => import('ws'));

export async function loadFraming(): Promise<Framing> {
  return (await loadWs()) as unknown as Framing;
}

/** The close code for an error of the receiver. `ws` keeps it under a symbol that it does not export. */
export function closeCodeOf(error: Error): number | undefined {
  const key = Object.getOwnPropertySymbols(error).find(({ description }) => description === 'status-code');
  return key && Reflect.get(error, key);
}
