import type { ProjectSpec } from './project-spec.js';

const specs = new Set<ProjectSpec>();

/**
 * Gives a project's facts to Pierhead. The module that `pierhead codegen` writes calls this when it is imported.
 *
 * @returns A function that undoes the registration.
 */
export function registerSpec(spec: ProjectSpec): () => void {
  specs.add(spec);
  return () => void specs.delete(spec);
}

/** The specs that are registered, oldest first. */
export function registeredSpecs(): Iterable<ProjectSpec> {
  return specs;
}
