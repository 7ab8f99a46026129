/** As it is now, since a program may go on to put ours in its place. */
export const nodeFetch = globalThis.fetch;
