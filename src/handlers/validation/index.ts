export { ValidationError, type ValidationProblem } from '../../http/validation-error.js';
export { type ValidateOptions, validate, type WithValid } from './validate.js';
