export { type GeneratorOutput, type GeneratorResult, type GeneratorState, HttpGenerator } from './http-generator.js';
export { HttpParser, type HttpParserOptions } from './http-parser.js';
export type { MessageHandler, RequestHandler, ResponseHandler } from './parser-handler.js';
