export type { Exchange } from './exchange/exchange.js';
