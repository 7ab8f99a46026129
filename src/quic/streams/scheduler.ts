import { LinkedList } from '../../base/linked-list.js';
import { Queue } from '../../base/queue.js';
import { MAX_FRAME_HEADER, type PacketBuilder } from '../packet/builder.js';
import type { ConnectionFlow } from './connection-flow.js';
import type { Stream } from './stream.js';

/**
 * Chooses whose frames fill a packet. Retransmissions and control frames go first. New data goes by urgency; within
 * one, incremental streams take turns, and the others go one after another by id (RFC 9218 section 10).
 */
export class Scheduler {
  readonly #expedited = new Queue<Stream>();
  /** By urgency, from -1. */
  readonly #ready: (LinkedList<Stream> | undefined)[] = [];
  #readyCount = 0;

  get hasExpedited(): boolean {
    return this.#expedited.size > 0;
  }

  get hasData(): boolean {
    return this.#readyCount > 0;
  }

  expedite(stream: Stream): void {
    if (stream.isExpedited) return;
    stream.isExpedited = true;
    this.#expedited.push(stream);
  }

  schedule(stream: Stream): void {
    if (stream.link.isLinked) return;
    const list = this.#listOf(stream);
    let previous = list.last;
    if (!stream.priority.incremental) while (previous && previous.item.id > stream.id) previous = previous.previous;
    list.insertAfter(previous, stream.link);
    this.#readyCount++;
  }

  remove(stream: Stream): void {
    if (!stream.link.isLinked) return;
    this.#listOf(stream).remove(stream.link);
    this.#readyCount--;
  }

  write(builder: PacketBuilder, flow: ConnectionFlow, rtt: number, now: number): void {
    for (let stream = this.#expedited.first; stream; stream = this.#expedited.first) {
      if (stream.receiver?.writeExpedited(builder, rtt, now) === false) return;
      if (stream.sender?.writeExpedited(builder) === false) return;
      stream.isExpedited = false;
      this.#expedited.shift();
    }
    for (let index = 0; this.#readyCount > 0; index++) {
      const list = this.#ready[index];
      while (list?.first) {
        if (builder.room <= MAX_FRAME_HEADER || flow.credit <= 0) return;
        const stream = list.first.item;
        if (stream.sender?.isReady) stream.sender.writeData(builder);
        if (!stream.sender?.isReady) this.remove(stream);
        else if (stream.priority.incremental && list.size > 1) list.push(stream.link);
      }
    }
  }

  #listOf(stream: Stream): LinkedList<Stream> {
    const index = stream.priority.urgency + 1;
    this.#ready[index] ??= new LinkedList();
    return this.#ready[index];
  }
}
