import { PoolStrategyName } from 'pierhead/constants';
import { Pool } from 'pierhead/pool';
import { compare, SECONDS } from './support/compare.js';

const SMALL = 10;
const LARGE = 10_000;
const KEYS = 1000;
const CONSTANT_TIME = [PoolStrategyName.ROUND_ROBIN, PoolStrategyName.RANDOM, PoolStrategyName.LAST_RELEASED];

/** The large pool does not fit the processor's nearest cache, so even constant time is not the same time. */
const ABOUT_THE_SAME = 2;
const LOGARITHMIC = Math.round(Math.log(LARGE) / Math.log(SMALL));

/** Returns a function that measures the nanoseconds of one acquisition and its release. */
function timer(strategy, size) {
  const pool = new Pool({ strategy });
  for (let value = 0; value < size; value++) pool.enable(pool.reserve(), value);
  return () => {
    const start = performance.now();
    let count = 0;
    for (; performance.now() - start < SECONDS * 50; count += KEYS) {
      for (let key = 0; key < KEYS; key++) pool.acquire({ key }).release();
    }
    return ((performance.now() - start) * 1e6) / count;
  };
}

export default {
  async 'pool: acquire and release among 10,000 entries, and among 10'() {
    for (const strategy of Object.values(PoolStrategyName)) {
      const peer = `${strategy}, 10`;
      const contenders = { [`${strategy}, 10,000`]: timer(strategy, LARGE), [peer]: timer(strategy, SMALL) };
      for (const warmUp of Object.values(contenders)) warmUp();
      const required = CONSTANT_TIME.includes(strategy) ? ABOUT_THE_SAME : LOGARITHMIC;
      await compare({ contenders, peer, unit: 'ns', lowerIsBetter: true, required });
    }
  },
};
