import { describeDifference } from '../../../codegen/files.js';
import { CodegenError } from '../../../codegen/problems.js';
import type { CodegenFlags } from '../config/flags.js';
import { print, printWarning, readable } from '../terminal/output.js';
import { checkTools } from './tools.js';

/** `pierhead codegen`. Resolves to its exit status. */
export async function codegen({ spec = 'spec', out = 'generated', check = false }: CodegenFlags): Promise<number> {
  checkTools();
  const { generateProject } = await import('../../../codegen/project/generate.js');
  try {
    const { differences, notes } = generateProject({ cwd: process.cwd(), spec, out, check });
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

/** Each line begins with its file, so that editors and terminals can link to it. */
function fail(problems: readonly string[], conclusion: string): number {
  process.stderr.write(`${readable(problems.join('\n'))}\n\n${conclusion}\n`);
  return 1;
}
