// Nothing that this entry point loads may import from `node:`, so that it also works in a browser bundle.

export * from '../../generated/index.js';
export {
  isHopByHopHeader,
  isIdempotentMethod,
  isSafeMethod,
  isSensitiveHeader,
  reasonPhrase,
  type StatusClass,
  statusClass,
} from './facts.js';
export type { ProjectSpec } from './project-spec.js';
export type {
  ProjectFrames,
  ProjectHeaderTypes,
  ProjectHttp3Frames,
  ProjectHttp3Settings,
  ProjectMember,
  ProjectPoolStrategies,
  ProjectSettings,
} from './project-types.js';
export { registerSpec } from './register-spec.js';
export { describeViolation } from './violations.js';
