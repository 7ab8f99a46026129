import { channel } from 'node:diagnostics_channel';

export interface TypedChannel<Message> {
  readonly hasSubscribers: boolean;
  publish(message: Message): void;
  runStores<Result>(message: Message, action: () => Result): Result;
}

/** A channel of `node:diagnostics_channel`, whose own types take any message and lose the result of `runStores`. */
export function typedChannel<Message>(name: string): TypedChannel<Message> {
  return channel(name) as unknown as TypedChannel<Message>;
}
