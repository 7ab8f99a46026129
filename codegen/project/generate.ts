import { join } from 'node:path';
import { createProject } from '../declarations.js';
import { apply, compare, type Difference } from '../files.js';
import { renderTemplates } from '../templates.js';
import { Additions } from './additions.js';
import { addAugmentation } from './augmentation.js';
import { addEnums } from './enums.js';
import { factsOf } from './facts.js';
import { loadProject } from './load.js';

export interface ProjectOptions {
  /** The folder that the other two are relative to. */
  readonly cwd: string;
  readonly spec: string;
  readonly out: string;
  /** Only compare, and write nothing. */
  readonly check: boolean;
}

/**
 * Generates a project's code from its specs, and returns what differed. A `CodegenError` comes before any write.
 *
 * The output is one module. With a second, the import between them would need `.js` for tsc and `.ts` for Node.
 */
export function generateProject({ cwd, spec, out, check }: ProjectOptions): {
  differences: Difference[];
  notes: readonly string[];
} {
  const project = loadProject(cwd, spec);
  const outputs = [...render(new Additions(project))].map(([name, text]) => [join(out, name), text] as const);
  const differences = compare(cwd, new Map(outputs));
  if (!check) apply(cwd, differences);
  return { differences, notes: project.notes };
}

function render(additions: Additions): Map<string, string> {
  const file = createProject().createSourceFile('index.ts');
  const extendsEnums = addEnums(file, additions);
  addAugmentation(file, additions);
  file.formatText({ indentSize: 2 });
  const facts = Object.entries(factsOf(additions)).map(([name, entries]) => ({ name, entries }));
  return renderTemplates('project', { declarations: file.getFullText().trim(), extendsEnums, facts });
}
