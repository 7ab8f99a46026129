#!/usr/bin/env node
import { main } from './main.js';
import { runProcess } from './run-process.js';

runProcess(() => main(process.argv.slice(2)));
