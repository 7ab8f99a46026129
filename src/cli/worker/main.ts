import { runProcess } from '../run-process.js';
import { AppWorker } from './app-worker.js';

runProcess(() => new Promise((exit) => new AppWorker(exit)));
