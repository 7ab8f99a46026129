import timers from 'node:timers';

/** Read once, so that requests arrive and output leaves in an application's tests that fake the timers. */
export const { setImmediate, setTimeout, clearTimeout } = timers;
