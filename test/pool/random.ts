/** A repeatable source of whole numbers below a bound (a 32-bit linear congruential generator). */
export function seeded(seed) {
  let state = seed;
  const below = (bound) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * bound);
  };
  below(1);
  return Object.assign(below, {
    pick: (items) => items[below(items.length)],
    take: (items) => items.splice(below(items.length), 1)[0],
  });
}
