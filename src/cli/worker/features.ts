// An entry point loads a feature when it is set up. Any other importer loads all of it at once, as a spare should.
export * from '../../handlers/index.js';
export * from '../../index.js';
