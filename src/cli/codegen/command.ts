import { resolve } from 'node:path';
import { describeDifference } from '../../../codegen/files.js';
import { CodegenError } from '../../../codegen/problems.js';
import { findSources, specFilesOf } from '../../../codegen/project/sources.js';
import { InvalidArgumentError } from '../../base/errors.js';
import type { CodegenFlags } from '../config/flags.js';
import { onStopSignal } from '../serve/signals.js';
import { describeFailure } from '../terminal/failure.js';
import { print, printError, printWarning, readable } from '../terminal/output.js';
import { stampOf } from '../watch/stamps.js';
import { Watcher } from '../watch/watcher.js';
import { checkTools } from './tools.js';

/** `pierhead codegen`. Resolves to its exit status. */
export async function codegen(flags: CodegenFlags): Promise<number> {
  const { spec = ['spec'], out = 'generated', reference, check = false, watch = false } = flags;
  if (check && watch) throw new InvalidArgumentError('codegen takes --check or --watch, not both');
  checkTools();
  const { generateFromSources } = await import('../../../codegen/project/generate.js');
  const cwd = process.cwd();

  function generate(onInput?: (path: string) => void): number {
    try {
      const sources = findSources(cwd, spec);
      for (const path of sources.flatMap(specFilesOf)) onInput?.(path);
      const { differences, notes } = generateFromSources(sources, { cwd, out, reference, check });
      for (const note of notes) printWarning(note);
      if (check && differences.length > 0) {
        return fail(differences.map(describeDifference), 'Run pierhead codegen without --check.');
      }
      print(readable(differences.map(({ file }) => `Wrote ${file}`).join('\n') || `The code in ${out} is up to date.`));
      return 0;
    } catch (thrown) {
      if (thrown instanceof CodegenError) return fail(thrown.problems, 'Nothing was written.');
      throw thrown;
    }
  }

  if (!watch) return generate();
  return keepGenerating((onInput) => {
    // These may yet appear.
    for (const name of spec) for (const path of [resolve(name), resolve('node_modules', name)]) onInput(path);
    generate(onInput);
  });
}

/** Until a signal. A failure is shown, and the next save is tried. */
function keepGenerating(generate: (onInput: (path: string) => void) => void): Promise<number> {
  const watcher = new Watcher(run);
  function run(): void {
    watcher.reset();
    try {
      generate((path) => watcher.add(path, stampOf(path)));
    } catch (thrown) {
      printError(describeFailure(thrown));
    }
  }
  watcher.setInterval(0);
  run();
  print('Watching the specs for changes');
  return new Promise((done) => onStopSignal(() => done(0)));
}

/** Each line begins with its file, so that editors and terminals can link to it. */
function fail(problems: readonly string[], conclusion: string): number {
  process.stderr.write(`${readable(problems.join('\n'))}\n\n${conclusion}\n`);
  return 1;
}
