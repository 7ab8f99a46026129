export type { MultipartOptions, ReadMultipartOptions } from './options.js';
export type { Part } from './part.js';
export { type MultipartForm, readMultipart } from './read-multipart.js';
export { streamMultipart } from './stream-multipart.js';
export type { UploadedFile } from './uploaded-file.js';
