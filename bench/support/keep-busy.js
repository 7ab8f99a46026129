/** Tells the benchmark that this client is ready, and answers each `{ seconds }` by keeping calls of `send` in flight. */
export function keepBusy(inFlight, send) {
  async function run(seconds) {
    let isRunning = true;
    let count = 0;
    const start = performance.now();
    const loop = async () => {
      while (isRunning) {
        await send(++count);
        // Not by a timer: a cache that answers without I/O may never let one fire.
        isRunning = performance.now() - start < 1000 * seconds;
      }
    };
    await Promise.all(Array.from({ length: inFlight }, loop));
    return { count, rate: (1000 * count) / (performance.now() - start) };
  }
  process.on('disconnect', () => process.exit());
  process.on('message', async ({ seconds }) => process.send(await run(seconds)));
  process.send({});
}
