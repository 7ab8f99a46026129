import { is, type Rules } from '../../base/options.js';
import { CHARSET_RULE } from '../../http/content/charset.js';

/** How multipart content is read. Past a limit the answer is 413. */
export interface MultipartOptions {
  /** Of names and text, for a client that names none. UTF-8 by default. */
  charset?: string;
  /** Bytes in all, after any Content-Encoding is undone. 1 GiB by default. */
  maxSize?: number;
  /** Bytes in one part. Only `maxSize` limits it by default. */
  maxPartSize?: number;
  /** Fields and files together. 1,000 by default. */
  maxParts?: number;
}

/** Also where `readMultipart` keeps the files. */
export interface ReadMultipartOptions extends MultipartOptions {
  /** A file with more bytes goes to a temporary file. 1 MiB by default. */
  maxMemoryFileSize?: number;
  /** The folder for temporary files. The system's by default. */
  tempFolder?: string;
}

export const MULTIPART_RULES: Rules<MultipartOptions> = {
  charset: CHARSET_RULE,
  maxSize: is.limit,
  maxPartSize: is.limit,
  maxParts: is.limit,
};

export const READ_MULTIPART_RULES: Rules<ReadMultipartOptions> = {
  ...MULTIPART_RULES,
  maxMemoryFileSize: is.integer(0),
  tempFolder: is.string,
};
