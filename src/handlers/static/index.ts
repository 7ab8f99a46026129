export type { StaticFilesOptions } from './options.js';
export { staticFiles } from './static-files.js';
