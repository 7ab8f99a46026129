/** In this order: a response that is completed still has to be flushed, and may need its files until then. */
const STAGES = ['responses', 'sockets', 'files'] as const;

type ExitStage = (typeof STAGES)[number];

/** The sets that have items. */
const pending = new Set<{ readonly stage: ExitStage; finish(): void }>();

function onExit(): void {
  for (const stage of STAGES) for (const set of pending) if (set.stage === stage) set.finish();
}

/** Items that need a last, synchronous step if the process exits. One `exit` listener serves all sets that have any. */
export class ExitSet<Item> {
  readonly stage: ExitStage;
  readonly #items = new Set<Item>();
  readonly #finishItem: (item: Item) => void;

  constructor(stage: ExitStage, finishItem: (item: Item) => void) {
    this.stage = stage;
    this.#finishItem = finishItem;
  }

  add(item: Item): void {
    if (pending.size === 0) process.on('exit', onExit);
    pending.add(this);
    this.#items.add(item);
  }

  delete(item: Item): void {
    if (!this.#items.delete(item) || this.#items.size > 0) return;
    pending.delete(this);
    if (pending.size === 0) process.off('exit', onExit);
  }

  finish(): void {
    for (const item of this.#items) this.#finishItem(item);
  }
}
