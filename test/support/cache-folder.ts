import { homedir } from 'node:os';
import { join } from 'node:path';

/** Where the programs that tests install are kept between runs. */
export const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'pierhead');
