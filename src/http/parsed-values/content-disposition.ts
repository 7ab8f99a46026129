import { checkOptions, is } from '../../base/options.js';
import { parseParameters } from '../field-values.js';
import type { Codec } from '../plain-codecs.js';
import { isToken } from '../syntax.js';
import {
  decodeExtended,
  entriesOf,
  PARAMETERS_RULE,
  type ParametersInit,
  serializeExtended,
  TOKEN_RULE,
} from './parameters.js';

const CONTROLS = /\p{Cc}/gu;

/** A Content-Disposition (RFC 6266). */
export interface ContentDisposition {
  /** Such as `attachment` or `inline`, in lower case. */
  readonly type: string;
  /** From `filename*` or else `filename`, without folders and control characters. */
  readonly filename: string | undefined;
  /** The others, by their names in lower case. */
  readonly parameters: ReadonlyMap<string, string>;
}

export interface ContentDispositionInit {
  readonly type: string;
  readonly filename?: string | undefined;
  readonly parameters?: ParametersInit;
}

const RULES = { type: is.required(TOKEN_RULE), filename: is.string, parameters: PARAMETERS_RULE };

export const CONTENT_DISPOSITION: Codec<ContentDisposition, ContentDispositionInit> = {
  rule: is.object,
  parse([first]) {
    const { value, parameters: found } = parseParameters(first);
    if (!isToken(value)) return undefined;
    const parameters = decodeExtended(found);
    const filename = baseName(parameters.get('filename') ?? '') || undefined;
    parameters.delete('filename');
    return { type: value.toLowerCase(), filename, parameters };
  },
  serialize(value) {
    checkOptions('it', value, RULES);
    const { type, filename, parameters = {} } = value;
    const named = filename === undefined ? [] : [['filename', filename] as const];
    return type + serializeExtended([...entriesOf(parameters), ...named]);
  },
};

/** Without folders and control characters, so that joining it to a folder cannot lead outside that folder. */
export function baseName(path: string): string {
  const name = path.slice(Math.max(path.lastIndexOf('/'), path.lastIndexOf('\\')) + 1).replace(CONTROLS, '');
  return name === '.' || name === '..' ? '' : name;
}
