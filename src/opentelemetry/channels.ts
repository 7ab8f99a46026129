import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { warnOf } from '../base/notify.js';
import { guard } from '../base/results.js';
import type { ClientChannels } from '../client/index.js';
import type { ServerChannels } from '../server/index.js';

type Channels = ServerChannels & ClientChannels;

/**
 * What a subscriber throws would end the process, and it calls the user's propagators and span processors.
 * @returns A function that unsubscribes.
 */
export function listen<Name extends keyof Channels>(
  name: Name,
  listener: (message: Channels[Name]) => void,
): () => void {
  const onThrown = (thrown: unknown): void => warnOf('OpenTelemetry', thrown);
  const subscriber = (message: unknown): void => void guard(() => listener(message as Channels[Name]), onThrown);
  subscribe(name, subscriber);
  return () => void unsubscribe(name, subscriber);
}
