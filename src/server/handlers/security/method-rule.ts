import { is } from '../../../base/options.js';
import { isToken } from '../../../http/syntax.js';

export const METHOD_RULE = is.rule(
  'a method in upper case',
  (value) => typeof value === 'string' && isToken(value) && value === value.toUpperCase(),
);
