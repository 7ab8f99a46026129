import { ignorable } from '../../base/callback.js';
import type { StreamServices } from '../stream/stream.js';

interface Question {
  readonly sentAt: number;
  resolve(roundTripTime: number): void;
  reject(error: Error): void;
}

/** The pings of this side that await their answers, by the number in their payload. */
export class Pings {
  readonly #services: StreamServices;
  #questions: Map<number, Question> | undefined;
  #count = 0;
  #failure: Error | undefined;

  constructor(services: StreamServices) {
    this.#services = services;
  }

  send(): Promise<number> {
    if (this.#failure) return ignorable(Promise.reject(this.#failure));
    const { sender } = this.#services;
    const payload = Buffer.alloc(8);
    payload.writeDoubleBE(++this.#count);
    sender.frames.ping(payload, false);
    sender.flushSoon();
    return ignorable(
      new Promise((resolve, reject) => {
        this.#questions ??= new Map();
        this.#questions.set(this.#count, { sentAt: performance.now(), resolve, reject });
      }),
    );
  }

  /** Returns whether it answers one of ours. */
  onAnswer(payload: Buffer): boolean {
    const number = payload.readDoubleBE();
    const question = this.#questions?.get(number);
    if (question === undefined) return false;
    this.#questions?.delete(number);
    this.#services.window.roundTripTime = performance.now() - question.sentAt;
    question.resolve(this.#services.window.roundTripTime);
    return true;
  }

  abort(error: Error): void {
    this.#failure = error;
    for (const question of this.#questions?.values() ?? []) question.reject(error);
    this.#questions = undefined;
  }
}
