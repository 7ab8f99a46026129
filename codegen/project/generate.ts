import { join, resolve } from 'node:path';
import { hasPattern } from '../../src/constants/value-shape.js';
import { apply, compare, type Difference } from '../files.js';
import { renderTemplate } from '../templates.js';
import { Additions } from './additions.js';
import { renderAugmentation } from './augmentation.js';
import { renderEnums } from './enums.js';
import { factsOf } from './facts.js';
import { loadProject } from './load.js';
import { referenceOf } from './reference.js';
import { findSources, recordOf, type SpecSource } from './sources.js';

export interface OutputOptions {
  /** The folder that the paths are relative to. */
  readonly cwd: string;
  readonly out: string;
  /** The Markdown file to write, if any. */
  readonly reference?: string | undefined;
  /** Only compare, and write nothing. */
  readonly check: boolean;
}

export interface Outcome {
  readonly differences: readonly Difference[];
  readonly notes: readonly string[];
}

/** `spec` names folders and packages. */
export function generateProject(options: OutputOptions & { readonly spec: string | readonly string[] }): Outcome {
  return generateFromSources(findSources(options.cwd, [options.spec].flat()), options);
}

/**
 * Generates a project's code from its specs, and returns what differed. A `CodegenError` comes before any write.
 *
 * The code is one module. With a second, the import between them would need `.js` for tsc and `.ts` for Node.
 */
export function generateFromSources(sources: readonly SpecSource[], options: OutputOptions): Outcome {
  const { cwd, out, reference, check } = options;
  const project = loadProject(cwd, sources);
  const additions = new Additions(project);
  const outputs = new Map([[join(out, 'index.ts'), renderModule(additions, recordOf(sources, resolve(cwd, out)))]]);
  if (reference !== undefined) outputs.set(reference, renderTemplate('project/reference.md', referenceOf(additions)));
  const differences = compare(cwd, outputs);
  if (!check) apply(cwd, differences);
  return { differences, notes: project.notes };
}

function renderModule(additions: Additions, record: string | undefined): string {
  const { declarations, extendsEnums } = renderEnums(additions);
  const facts = factsOf(additions);
  return renderTemplate('project/index.ts', {
    record,
    hasPatterns: facts.headers.some(hasPattern),
    declarations: [...declarations, renderAugmentation(additions)].filter(Boolean).join('\n\n'),
    extendsEnums,
    facts: Object.entries(facts).map(([name, entries]) => ({ name, entries })),
  });
}
