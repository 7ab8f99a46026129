import { is, type Rules } from '../base/options.js';
import type { Dispatch } from './dispatch.js';
import type { Origin } from './origin.js';

/** The options of the layers, for a client and for each of its origins. */
export interface LayerOptions {
  /** Default true. */
  followRedirects?: boolean | undefined;
}

/** The options of the layers, for one request. They are in `ClientRequest.options`. */
export interface LayerRequestOptions {
  followRedirects?: boolean | undefined;
}

export const LAYER_RULES: Rules<LayerOptions> = { followRedirects: is.boolean };

export const LAYER_REQUEST_RULES: Rules<LayerRequestOptions> = { followRedirects: is.boolean };

/** What a client tells its layers. */
export interface LayerContext<Options> {
  /** The client's own options, then those of each origin that has overrides. */
  readonly all: readonly Options[];
  /** The client's options, with the overrides of `origin` applied. */
  optionsFor(origin: Origin): Options;
}

/** Wraps `send`, which makes one exchange, in the layers that the options call for. Called once for a client. */
export function stackLayers(send: Dispatch, _context: LayerContext<LayerOptions>): Dispatch {
  return send;
}
